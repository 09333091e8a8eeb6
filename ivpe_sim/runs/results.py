"""What one exchange came to, for Python, the terminal and JSON."""

import itertools
import math
from collections.abc import Iterator

import attrs

from ivpe_sim import display, formatting
from ivpe_sim.errors import PeerError, printable
from ivpe_sim.protocol.bounds import soundness_bits
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.rejections import Rejection
from ivpe_sim.runs.transcript import Round

_NOTEBOOK_ROWS = 50
"""A notebook shows at most this many points, which fill a screen or two."""


@attrs.frozen
class PointResult:
    """One point's verdict. Its `claim` is None if no well-formed one came."""

    x: tuple[int, ...]
    claim: int | None
    accepted: bool
    rejection: Rejection | None


@attrs.frozen
class _Row:
    """A point's result in words."""

    x: str
    claim: str
    verdict: str
    why: str

    @classmethod
    def of(cls, result: PointResult, true_value: int | None) -> "_Row":
        x, claim = ", ".join(map(str, result.x)), _text(result.claim) or "?"
        if not result.accepted:
            return cls(x, claim, "REJECTED", str(result.rejection or ""))
        if true_value not in (None, result.claim):
            why = f"the verifier was fooled: the true value is {true_value}"
            return cls(x, claim, "accepted, but FALSE", why)
        return cls(x, claim, "accepted", "")

    @property
    def alarm(self) -> bool:
        return self.verdict != "accepted"


@attrs.frozen
class RunResult:
    """One exchange's verdicts. As a condition, it is true if every point was accepted.

    Attributes:
        parameters: The field, the polynomial's shape, η and c.
        repetitions: m, how many times each claim was tested.
        results: For each point, its `x`, the prover's `claim`, whether that was `accepted`, and
            the `rejection` if it was not.
        round_trips: How many times the verifier waited for the prover.
        bytes: The size of all frames, in both directions.
    """

    parameters: Parameters
    repetitions: int
    results: tuple[PointResult, ...]
    round_trips: int
    bytes: int
    _other_verifier: str | None = attrs.field(default=None, repr=False)
    """The name of the verifier's class, unless it was the paper's."""
    _declared_bits: float | None = attrs.field(default=None, repr=False)
    """The soundness by that verifier's own bound, if it states one."""
    _script: tuple[Round, ...] | None = attrs.field(default=None, repr=False)
    """The rounds, if the user gave their challenges."""
    _true_values: tuple[int, ...] = attrs.field(default=(), repr=False, eq=False)
    """f at each point, if we simulated a prover that may have lied."""

    def __bool__(self) -> bool:
        return self.accepted

    @property
    def accepted(self) -> bool:
        """Whether every point was."""
        return all(result.accepted for result in self.results)

    @property
    def value(self) -> int:
        """The verified f(x) at the first point. A rejected claim raises PeerError instead."""
        first = self.results[0]
        if not first.accepted or first.claim is None:
            raise PeerError(f"the claim was rejected: {first.rejection}")
        return first.claim

    @property
    def bits(self) -> float:
        """The soundness: a false claim passes with chance at most 2^−bits.

        It is 0 for scripted challenges, and for another verifier that states no bound of its own.
        """
        if self._script is not None and self.parameters.rounds:
            return 0.0
        if self._other_verifier:
            return self._declared_bits or 0.0
        return soundness_bits(self.parameters.tight_bound, self.repetitions)

    def __str__(self) -> str:
        """What `ivpe run` prints."""
        lines = [line for text in self._opening() for line in formatting.wrapped(text)]
        for row in self._rows():
            lines.append(f"f({row.x}) = {row.claim}  {row.verdict}")
            lines += formatting.wrapped(row.why, "  ")
        return "\n".join([*lines, *formatting.wrapped(self._closing())])

    _repr_pretty_ = display.as_printed

    def _repr_html_(self) -> str:
        rows, note = self._rows(), ""
        if len(rows) > _NOTEBOOK_ROWS:
            note = (
                f"This shows {_NOTEBOOK_ROWS} of {len(rows):,} points, with any rejected or false "
                f"ones first ({sum(row.alarm for row in rows):,} in all)."
            )
            rows = sorted(rows, key=lambda row: not row.alarm)[:_NOTEBOOK_ROWS]
        cells: list[display.Row] = [
            [row.x, row.claim, display.Text(row.verdict, row.alarm), display.Text(row.why)]
            for row in rows
        ]
        return display.block(
            *map(display.paragraph, self._opening()),
            display.table(["x", "claimed f(x)", display.Text("verdict"), ""], cells),
            display.paragraph(note),
            display.paragraph(self._closing()),
        )

    def _rows(self) -> list[_Row]:
        return [_Row.of(*each) for each in itertools.zip_longest(self.results, self._true_values)]

    def _opening(self) -> Iterator[str]:
        yield f"{self.parameters!s}, m = {self.repetitions:,}"
        for level, each in enumerate(self._script or (), 1):
            folded = f"; b = {each.challenge} gives {each.next_claim}"
            values = ", ".join(map(str, each.values))
            yield f"round {level}: {values}{folded if each.challenge is not None else ''}"

    def _closing(self) -> str:
        round_trips = formatting.plural(self.round_trips, "round trip")
        return f"{self._soundness()} {round_trips}, {formatting.size(self.bytes)}."

    def _soundness(self) -> str:
        name = printable(self._other_verifier or "")
        if name and self._declared_bits is None:
            return f"No soundness is promised for the verifier {name}."
        if self._script:
            return "Scripted challenges prove nothing."
        lead = f"Soundness, as {name} declares it" if name else "Soundness"
        if self.bits == math.inf:
            return f"{lead}: no false claim passes."
        chance = f"2^-{math.floor(self.bits)}" if self.bits > 10 else formatting.rate(2**-self.bits)
        paper, tight = (
            soundness_bits(p, self.repetitions)
            for p in (self.parameters.paper_bound, self.parameters.tight_bound)
        )
        others = f"the paper's bound gives {paper:.1f} bits"
        if name:
            others = f"the tight bound gives {tight:.1f} bits, and the paper's {paper:.1f}"
        return (
            f"{lead}: {self.bits:.1f} bits, so a false claim passes with chance at most {chance} "
            f"({others})."
        )

    def to_json(self) -> dict[str, object]:
        """What `--json` prints."""
        parameters = self.parameters
        document = parameters.to_json() | {
            "repetitions": self.repetitions,
            "bits": self.bits if parameters.rounds and self.bits < math.inf else None,
            "verifier": self._other_verifier or "real",
            "round_trips": self.round_trips,
            "bytes": self.bytes,
            "results": [_point_json(result) for result in self.results],
        }
        if self._script is not None:
            document["transcript"] = [round_json(each) for each in self._script]
        return document


def round_json(each: Round) -> dict[str, object]:
    return {
        "values": [str(value) for value in each.values],
        "challenge": each.challenge,
        "next_claim": _text(each.next_claim),
    }


def _point_json(result: PointResult) -> dict[str, object]:
    why = result.rejection
    return {
        "x": [str(coordinate) for coordinate in result.x],
        "claim": _text(result.claim),
        "accepted": result.accepted,
        "reason": why and str(why),
        "rejection": why
        and attrs.asdict(why) | {"expected": _text(why.expected), "received": _text(why.received)},
    }


def _text(element: int | None) -> str | None:
    return None if element is None else str(element)
