"""What tells one cell from another, and which of those factors a figure should run along."""

import collections
import math
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from typing import TypeVar

import attrs

from ivpe_sim import formatting
from ivpe_sim.errors import printable
from ivpe_sim.inputs.options import field_of
from ivpe_sim.plugins.loading import REAL
from ivpe_sim.plugins.names import Option
from ivpe_sim.reports.cell_results import CellResult
from ivpe_sim.reports.summary import point_of

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)


@attrs.frozen(cache_hash=True)
class Factor:
    """One thing that may differ between cells, such as η or the strategy."""

    name: str
    label: str = ""
    """What an axis along it says, if it is a number."""
    is_option: bool = False
    """Whether it is an option of the strategy."""


STRATEGY, VERIFIER, METHOD = Factor("strategy"), Factor("verifier"), Factor("method")
ETA, C = Factor("η", "values per round, η"), Factor("c", "challenges per value, c")
ROUNDS, REPETITIONS = Factor("r", "rounds r"), Factor("m", "repetitions m")
VARIABLES, SIZE = Factor("variables", "variables"), Factor("d", "coefficients d")
FIELD, MODULUS = Factor("field", "size of the field (bits)"), Factor("modulus")
ORDER, TRANSPORT, SEED, POINT = Factor("order"), Factor("transport"), Factor("seed"), Factor("x")
CODE, DENSITY, COPY = Factor("code"), Factor("density"), Factor("copy")
NETWORK = {
    "latency": Factor("latency", "latency (s)"),
    "jitter": Factor("jitter", "jitter (s)"),
    "bandwidth": Factor("bandwidth", "bandwidth (bytes/s)"),
    "corruption": Factor("corruption", "chance that a frame is corrupted"),
    "cut": Factor("cut", "chance that the link breaks at a frame"),
}
BOUND_FACTORS = ETA, C, ROUNDS, REPETITIONS


@attrs.frozen(eq=False)
class Point:
    """A cell as a figure sees it.

    Attributes:
        cell: The cell.
        labels: Each of its factors as a legend words it.
        places: Where it lies along each factor that is a number.
    """

    cell: CellResult
    labels: dict[Factor, str]
    places: dict[Factor, float]


def points_of(cells: Sequence[CellResult]) -> list[Point]:
    # The folder of users' strategies is named only if it tells some apart.
    folders = {cell.strategy.rpartition("/")[0] for cell in cells} - {""}
    shared_folder = f"{folders.pop()}/" if len(folders) == 1 else ""
    points = [_point(cell, shared_folder) for cell in cells]
    # Cells can differ in what results do not record, such as a polynomial of the user's own.
    for alike in grouped(points, lambda point: tuple(point.labels.values())).values():
        for number, point in enumerate(alike, 1):
            point.labels[COPY] = f"run {number}"
    return points


def _point(cell: CellResult, shared_folder: str) -> Point:
    options = {Factor(name, name, is_option=True): value for name, value in cell.options.items()}
    network = {
        NETWORK[name]: value for name, value in (cell.network or {}).items() if value is not None
    }
    field, _, modulus = cell.field.partition(":")
    words = {
        STRATEGY: cell.strategy.removeprefix(shared_folder),
        **{factor: f"{factor.name} = {value}" for factor, value in options.items()},
        VERIFIER: f"{cell.verifier} verifier" if cell.verifier != REAL else "the paper's verifier",
        ETA: f"η = {cell.eta}",
        C: f"c = {cell.c}",
        ROUNDS: f"r = {cell.rounds}",
        REPETITIONS: f"m = {cell.repetitions:,}",
        FIELD: f"GF({field})",
        MODULUS: modulus and f"modulus {modulus}",
        SIZE: f"d = {formatting.sizes(cell.shape)}",
        **{factor: f"{factor.name} = {value:g}" for factor, value in network.items()},
        ORDER: "in sequence" if cell.sequential else "side by side",
        TRANSPORT: f"over {cell.transport}",
        SEED: f"seed = {cell.seed}",
        POINT: f"x = {point_of(cell)}",
        CODE: f"code {cell.fingerprint[-6:]}",
        METHOD: "estimated" if cell.estimate else "sampled" if cell.exact is None else "exact",
        DENSITY: "sparse" if cell.sparse else "dense",
    }
    # If two factors take equally many values, the one that is listed first becomes the axis.
    places = {
        FIELD: math.log2(field_of(cell.field).order),
        ROUNDS: cell.rounds,
        C: float(cell.c),
        ETA: cell.eta,
        VARIABLES: len(cell.shape),
        **({SIZE: float(cell.d)} if len(cell.shape) == 1 else {}),
        **{factor: float(value) for factor, value in options.items() if _is_number(value)},
        **network,
        REPETITIONS: cell.repetitions,
    }
    return Point(cell, {factor: printable(text) for factor, text in words.items()}, places)


def _is_number(value: Option) -> bool:
    """Whether it can lie on an axis, whose limits are floats."""
    return not isinstance(value, str | bool) and abs(value) < 1e300


def swept_factor(points: Sequence[Point], among: Collection[Factor] | None = None) -> Factor | None:
    """The numeric factor that takes the most values for one strategy, if any takes several."""
    values: dict[tuple[Factor, str], set[float]] = collections.defaultdict(set)
    for point in points:
        for factor, place in point.places.items():
            values[factor, point.cell.strategy].add(place)
    counts: dict[Factor, int] = {}
    for (factor, _), places in values.items():
        if among is None or factor in among:
            counts[factor] = max(counts.get(factor, 0), len(places))
    # Of η, d and r, one always follows from the other two.
    if not varies(points, SIZE):
        counts.pop(ROUNDS, None)
    elif all(_follows(points, factor, SIZE) for factor in (ETA, C)):  # The planner chose them.
        counts = {factor: count for factor, count in counts.items() if factor not in (ETA, C)}
    elif varies(points, ETA):
        counts.pop(SIZE, None)
    if REPETITIONS in counts:
        # m is swept only if one setting has three or more. By default each has two.
        settings = grouped(points, lambda p: (p.cell.eta, p.cell.c, p.cell.rounds)).values()
        most = max(len({point.cell.repetitions for point in each}) for each in settings)
        counts[REPETITIONS] = most if most > 2 else 1
    best = max(counts, key=lambda factor: (counts[factor], factor != REPETITIONS), default=None)
    return best if best and counts[best] > 1 else None


def _follows(points: Sequence[Point], factor: Factor, leader: Factor) -> bool:
    """Whether the factor varies, but only together with the `leader`."""
    alike = grouped(points, lambda point: point.labels[leader]).values()
    return varies(points, factor) and not any(varies(each, factor) for each in alike)


def varies(points: Iterable[Point], factor: Factor) -> bool:
    return len({point.labels.get(factor) for point in points}) > 1


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups
