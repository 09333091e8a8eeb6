"""What a release does, in a form that can be recorded once and compared for ever.

To pin a release, run this file with that release installed and its version as the argument. It
writes `<version>.json` and the results file `<version>.db` beside itself.
"""

import inspect
import json
import sys
from pathlib import Path

import adversaries
import ivpe_sim
from ivpe_sim import testing
from ivpe_sim.cli.main import ivpe

COUNTS = "trials", "accepted", "false_claims", "false_accepted", "failed", "caught"
SETTING = "adversary", "field", "d", "eta", "c", "x", "repetitions", "sparse", "exact"
SMALL = {"d": 16, "eta": 2, "c": 2, "repetitions": 1}
RANDOMISED = ["adaptive", "adaptive:roots=random", "random-lie", "coin-predictor", "lazy:skip=2"]
LIBRARY = [*RANDOMISED, "honest", "lie-at-root", "lie-at-level", "cover-until", "rule-breaker"]
FLAWED = [
    *("no-table-check", "skipped-sum-check", "first-repetition-only", "any-repetition"),
    *("shared-challenge", "reused-challenge", "challenges-from-h", "never-last-challenge"),
    *("modulo-bias", "same-seed", "one-repetition-short", "x-not-reset"),
]
FIELDS = {"97": 3000, "goldilocks": 3000, "2^8": 3000, "3^5": 3000, "bn254": 1100, "2^521-1": 150}
FIELDS |= {"2^32": 40, "2^128": 20, "2013265921^4": 20, "3^20": 20}


class Gambler(ivpe_sim.Strategy):
    def claim(self, turn):
        return turn.field.add(turn.true_claim, turn.rng.randrange(3))

    def split(self, turn):
        return turn.cover() if turn.rng.random() < 0.9 else turn.true_values


class ArrayGambler(ivpe_sim.ArrayStrategy):
    def __init__(self, odds=2):
        self.odds = odds

    def claim(self, turn):
        return turn.field.add(turn.true_claim, turn.rng.integers(self.odds, size=len(turn.x)))

    def split(self, turn):
        return turn.cover()


class SeldomTries(ivpe_sim.Strategy):
    def claim(self, turn):
        self.tries = turn.rng.random() < 1 / 200
        return turn.true_claim + 1

    def split(self, turn):
        return turn.cover() if self.tries or turn.level == 1 else turn.true_values


class Covers(ivpe_sim.Strategy):
    def claim(self, turn):
        return turn.field.add(turn.true_claim, 1)

    def split(self, turn):
        return turn.cover()


class NeverTwice(ivpe_sim.Verifier):
    def draw_challenges(self):
        if not self.challenges:
            return super().draw_challenges()
        step = 1 + self.coins.draw(self.parameters.challenges - 1, self.lanes)
        return (self.challenges[-1] + step) % self.parameters.challenges


TINY = SMALL | {"field": 5, "d": 4, "adversary": "optimal"}
STORED = {
    "optimal": TINY | {"verifier": ["real", "never-last-challenge"], "trials": 500},
    "optimal, exact": TINY | {"verifier": ["reused-challenge", "same-seed"], "exact": True},
    "optimal, random x": TINY | {"verifier": "challenges-from-h", "x": "random", "trials": 300},
    "grinder": SMALL
    | {"adversary": "grinder:tries=4", "verifier": "fiat-shamir", "x": "random"}
    | {"repetitions": 8, "trials": 60},
    "hashed": SMALL | {"adversary": RANDOMISED[:2], "verifier": "fiat-shamir", "trials": 300},
    "rare": SMALL
    | {"adversary": ["adaptive", "cover-until:level=2"], "rare": True, "repetitions": 40}
    | {"verifier": ["real", "one-repetition-short"], "trials": 300},
    "random x": SMALL | {"adversary": RANDOMISED, "x": "random", "trials": 1100},
}
"""The experiments that a release's results file holds."""

EXPERIMENTS = {
    **STORED,
    "rare, users' strategies": SMALL
    | {"adversary": [SeldomTries, Covers], "rare": True, "repetitions": 10, "trials": 300},
    "exact, a user's verifier": TINY
    | {"adversary": ["optimal", Covers], "verifier": NeverTwice, "field": 3, "c": "3/2"}
    | {"exact": True},
    "plain, in a wide field": SMALL | {"adversary": Covers, "field": "2^32", "trials": 400},
    **{f"chosen for d = {d}": {"d": d, "adversary": "lazy", "trials": 40} for d in (999, 2**16)},
    **{
        f"seed {s}": SMALL | {"adversary": LIBRARY, "trials": 6000, "seed": s}
        for s in (0, 1, 2**70)
    },
    **{
        f"field {field}": {"field": field, "d": 9, "eta": 3, "c": 2, "repetitions": 1}
        | {"adversary": RANDOMISED, "trials": trials}
        for field, trials in FIELDS.items()
    },
    **{f"defaults in {f}": {"field": f, "d": 64, "adversary": "adaptive"} for f in ("97", "bn254")},
    "chosen parameters": {
        "field": "2^32",
        "d": 9,
        "adversary": "adaptive",
        "trials": 10,
        "bits": 1,
    },
    "the example": {"adversary": "adaptive"},
    "many blocks": SMALL | {"adversary": "adaptive", "trials": 700_000},
    "repeated": SMALL
    | {"repetitions": [3, "tight"], "sequential": [False, True]}
    | {"adversary": RANDOMISED, "trials": 1500},
    "two variables": SMALL | {"d": "4x8", "x": ["3,5", "0,1"], "adversary": "lazy", "trials": 999},
    "sparse": {"rounds": [3, 14, 30], "eta": 2, "c": 4, "bits": 1}
    | {"adversary": ["adaptive", "lazy:skip=3"], "trials": 300},
    "an expression": {"poly": "3x^9-x+1", "adversary": "adaptive", "trials": 2000, "bits": 2},
    "a list": {"poly": [1, 2, 3, 4, 5], "field": 17, "x": 3, "adversary": "lazy", "trials": 500},
    "exact": SMALL | {"adversary": ["adaptive", "cover-until:level=2"], "exact": True},
    "precision": SMALL | {"adversary": "adaptive", "precision": 0.01},
    "batch": SMALL | {"adversary": RANDOMISED, "batch": 7, "trials": 500},
    "tcp": SMALL | {"adversary": RANDOMISED, "transport": "tcp", "trials": 1200},
    "flawed": SMALL
    | {"repetitions": 3, "verifier": FLAWED, "adversary": "adaptive", "trials": 1500},
    "learning": SMALL
    | {
        "verifier": ["same-seed", "reused-challenge"],
        "adversary": "coin-predictor",
        "trials": 6000,
    },
    "classes": SMALL | {"adversary": [Gambler, ArrayGambler, ArrayGambler(3)], "trials": 1300},
    "module names": SMALL | {"adversary": "adversaries:Adaptive:roots=random", "trials": 1300},
    "a slow network": SMALL
    | {"network": {"latency": 0.1, "jitter": 0.05, "bandwidth": 1000}}
    | {"adversary": "adaptive", "trials": 100},
    "a bad network": SMALL
    | {"network": {"corruption": [0, 0.05], "cut": 0.02}}
    | {"adversary": ["honest", "adaptive"], "trials": 100},
    "a time-out": SMALL
    | {"network": {"jitter": 1}, "timeout": 1.5, "adversary": "honest", "trials": 100},
}
RUNS = {
    "drawn": {"d": 100, "seed": 3},
    "cheated": {"d": 16, "eta": 2, "c": 2, "repetitions": 1, "x": list(range(12)), "seed": 4}
    | {"adversary": "adaptive:roots=random"},
    "wide": {"d": "5x5", "field": "bls12-381", "bits": 20, "adversary": "random-lie", "seed": 5},
    "binary": {"poly": "x^7+3x+2", "field": "2^128", "x": 2**100, "repetitions": 2, "seed": 6},
    "scripted": {"poly": [8, 3, 5, 6], "field": 17, "eta": 2, "c": 2, "x": 2, "challenges": [2, 1]},
}


def plain(document):
    return json.loads(json.dumps(document))


def counts_of(name):
    results = ivpe_sim.experiment(**{"seed": 7, "workers": 1} | EXPERIMENTS[name])
    keys = *SETTING, *COUNTS, "round_trips", "simulated_seconds"
    cells = [{key: cell[key] for key in keys} for cell in results.to_json()["cells"]]
    # A class's module is named for the way that this file was loaded.
    return plain([c | {"adversary": c["adversary"].removeprefix(f"{__name__}:")} for c in cells])


def result_of(name):
    return plain(ivpe_sim.run(**RUNS[name]).to_json())


def signature_of(function):
    """Each parameter's name and kind, and whether it may be left out."""
    return [
        [each.name, each.kind.name, each.default is not each.empty]
        for each in inspect.signature(function).parameters.values()
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    ]


def public_names():
    modules = ivpe_sim, testing, adversaries
    return {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}


def flags():
    return {
        name: {
            flag: "switch"
            if getattr(each, "is_flag", False)
            else "list"
            if each.multiple
            else "value"
            for each in command.params
            for flag in each.opts
        }
        for name, command in ivpe.commands.items()
    }


def attributes():
    """The public attributes of the classes that users subclass."""
    kinds = ivpe_sim.Verifier, ivpe_sim.Strategy, ivpe_sim.ArrayStrategy, ivpe_sim.Rehearsal
    return {kind.__name__: [name for name in dir(kind) if name[0] != "_"] for kind in kinds}


def exports(path):
    results = ivpe_sim.load_results(path)
    return {
        "keys": list(results.to_json()),
        "keys of a cell": list(results.cells[0].to_json()),
        "columns": results.to_csv().splitlines()[0].split(","),
    }


if __name__ == "__main__":
    stored = Path(__file__).with_name(f"{sys.argv[1]}.db")
    for settings in STORED.values():
        ivpe_sim.experiment(**settings, seed=7, workers=1, out=stored)
    recorded = {
        "counts": {name: counts_of(name) for name in EXPERIMENTS},
        "runs": {name: result_of(name) for name in RUNS},
        "signatures": {
            name: None
            if isinstance(value, type) and issubclass(value, Exception)
            else signature_of(value)
            for name, value in public_names().items()
        },
        "flags": flags(),
        "attributes": attributes(),
        "exports": exports(stored),
    }
    sections = (
        f'"{section}": {{\n' + ",\n".join(json.dumps({k: v})[1:-1] for k, v in rows.items()) + "\n}"
        for section, rows in recorded.items()
    )
    Path(__file__).with_name(f"{sys.argv[1]}.json").write_text(
        "{\n" + ",\n".join(sections) + "\n}\n"
    )
