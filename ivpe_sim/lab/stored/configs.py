"""What a results file says of a cell: enough to report it, and to play it again."""

import json
from fractions import Fraction

import attrs

from ivpe_sim.inputs import options
from ivpe_sim.lab.cells import BlockSizes, Cell
from ivpe_sim.lab.traits import tilt_covers
from ivpe_sim.net.exchange import LinkSettings
from ivpe_sim.net.faults import Network
from ivpe_sim.plugins import fingerprints
from ivpe_sim.plugins.library import library
from ivpe_sim.plugins.names import PluginName
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.strategy import ExpectedVerdict

# Format 1 did not store what a strategy expects. These are the classes of that time that did.
_EXPECTED_IN_FORMAT_1: dict[str, ExpectedVerdict] = {
    **dict.fromkeys(["honest", "adversaries:Honest", "adversaries.lies:Honest"], "accept"),
    **dict.fromkeys(["rule-breaker", "adversaries:RuleBreaker"], "reject"),
    "adversaries.rule_breaker:RuleBreaker": "reject",
}
_REAL_IN_FORMAT_1 = "real", "ivpe_sim:Verifier", "ivpe_sim.protocol.verifier:Verifier"


def fraction_to_json(chance: Fraction | None) -> list[str] | None:
    # It is hexadecimal, because Python refuses to print very long integers in decimal.
    return None if chance is None else [hex(chance.numerator), hex(chance.denominator)]


def fraction_from_json(parts: list[str] | None) -> Fraction | None:
    if parts is None:
        return None
    if not 0 <= (chance := Fraction(*(int(part, 16) for part in parts))) <= 1:
        raise ValueError("a chance is out of range")
    return chance


@attrs.frozen
class Fingerprints:
    adversary: str
    verifier: str
    engine: str


@attrs.frozen(kw_only=True)
class CellConfig:
    """Two configs are equal if they ask for the same trials, whichever code ran them."""

    parameters: Parameters
    polynomial: str
    x: tuple[int, ...] | None
    repetitions: int
    sequential: bool
    adversary: PluginName = attrs.field(eq=lambda name: name.label)
    verifier: PluginName = attrs.field(eq=lambda name: name.label)
    # Off a simulated network, a time-out changes no count.
    link: LinkSettings = attrs.field(eq=lambda link: link if link.network else link.transport)
    seed: int
    sizes: BlockSizes
    exact: bool
    tilted_rounds: int | None
    expected_verdict: ExpectedVerdict | None = attrs.field(eq=False)
    real_verifier: bool = attrs.field(eq=False)
    declared_bound: Fraction | None = attrs.field(eq=False)
    tilt_covers: bool = attrs.field(eq=False)
    fingerprints: Fingerprints = attrs.field(eq=False)
    on_trust: bool = attrs.field(default=False, eq=False)
    """Whether it was ever extended although its stored blocks could not be played again."""
    marked_in_run: int | None = attrs.field(default=None, eq=False)
    """The number of the run that last played it, if that run had a folder."""

    @classmethod
    def of(cls, cell: Cell) -> "CellConfig":
        return cls(
            parameters=cell.parameters,
            polynomial=cell.polynomial_name,
            x=cell.x,
            repetitions=cell.repetitions,
            sequential=cell.sequential,
            adversary=cell.adversary.name,
            verifier=cell.verifier.name,
            link=cell.link,
            seed=cell.seed,
            sizes=cell.sizes,
            exact=cell.exact,
            tilted_rounds=cell.tilted_rounds,
            expected_verdict=cell.adversary.expected_verdict,
            real_verifier=cell.verifier.is_real,
            declared_bound=cell.verifier.bound(cell.parameters, cell.repetitions)
            if cell.verifier.declares_bound
            else None,
            tilt_covers=tilt_covers(cell.adversary, cell.verifier),
            fingerprints=Fingerprints(
                cell.adversary.fingerprint, cell.verifier.fingerprint, fingerprints.of_engine()
            ),
        )

    def dumps(self) -> str:
        p, link = self.parameters, self.link
        return json.dumps(
            {
                "field": p.field.name,
                "shape": p.shape,
                "eta": p.eta,
                "c": str(p.c),
                "polynomial": self.polynomial,
                "x": "random" if self.x is None else [str(coordinate) for coordinate in self.x],
                "repetitions": self.repetitions,
                "sequential": self.sequential,
                "adversary": self.adversary.label,
                "verifier": self.verifier.label,
                "transport": link.transport,
                "network": link.network and attrs.asdict(link.network),
                "timeout": link.timeout,
                "seed": self.seed,
                **attrs.asdict(self.sizes),
                "exact": self.exact,
                "tilted_rounds": self.tilted_rounds,
                "expected_verdict": self.expected_verdict,
                "real_verifier": self.real_verifier,
                "declared_bound": fraction_to_json(self.declared_bound),
                "tilt_covers": self.tilt_covers,
                "marked_in_run": self.marked_in_run,
                "on_trust": self.on_trust,
                **{f"{k}_fingerprint": v for k, v in attrs.asdict(self.fingerprints).items()},
            }
        )

    @classmethod
    def loads(cls, text: str) -> "CellConfig":
        """From any format of results file. Damage raises ValueError, TypeError or KeyError."""
        row = json.loads(text)
        field, shape = options.field_of(row["field"]), options.shape_of(row["shape"])
        adversary, network = PluginName.parse(row["adversary"]), row["network"]
        x = None if row["x"] == "random" else tuple(map(int, row["x"]))
        if x is not None and (len(x) != len(shape) or not 0 <= min(x) <= max(x) < field.order):
            raise ValueError("the point does not suit the polynomial")
        if (tilted := row.get("tilted_rounds")) is not None:
            tilted = options.integer("the tilted rounds", tilted, 0)
        real = row.get("real_verifier", row["verifier"] in _REAL_IN_FORMAT_1)
        return cls(
            parameters=Parameters(field, shape, options.eta_of(row["eta"]), options.c_of(row["c"])),
            polynomial=row["polynomial"],
            x=x,
            repetitions=options.integer("repetitions", row["repetitions"], 1),
            sequential=options.sequential_of(row["sequential"]),
            adversary=adversary,
            verifier=PluginName.parse(row["verifier"]),
            link=LinkSettings(row["transport"], network and Network(**network), row["timeout"]),
            seed=options.seed_of(row["seed"]),
            sizes=BlockSizes(
                options.integer("batch", row["batch"], 1),
                options.integer("the largest block", row["largest_block"], 8),
            ),
            exact=options.flag("exact", row["exact"]),
            tilted_rounds=tilted,
            on_trust=bool(row.get("on_trust")),
            expected_verdict=row.get(
                "expected_verdict", _EXPECTED_IN_FORMAT_1.get(adversary.reference)
            ),
            real_verifier=real,
            tilt_covers=row.get("tilt_covers", real and adversary.reference in library()),
            marked_in_run=row.get("marked_in_run"),
            declared_bound=fraction_from_json(row.get("declared_bound")),
            fingerprints=Fingerprints(
                *(row[f"{part}_fingerprint"] for part in attrs.fields_dict(Fingerprints))
            ),
        )
