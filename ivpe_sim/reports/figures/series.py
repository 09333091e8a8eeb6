"""Arranging cells for a figure: which share a panel or a line, and what each is called."""

from collections.abc import Collection, Sequence

import attrs

from ivpe_sim.reports.cell_results import lies
from ivpe_sim.reports.figures import factors
from ivpe_sim.reports.figures.factors import Factor, Point, grouped, varies
from ivpe_sim.reports.summary import has_papers_m

Names = dict[Point, str]
"""The name of each point's series."""

MAX_SERIES = 6
"""More series than this hide one another, so their panel is split by strategy."""

_ALWAYS_NAMED = factors.VERIFIER, factors.ORDER, factors.TRANSPORT, *factors.NETWORK.values()


@attrs.frozen
class Panel:
    """Series that share their bounds at each place along the axis.

    Attributes:
        title: What sets it apart from the other panels.
        series: The points that it draws, by the name of their series.
        setting: Those points and all others with the same bounds, which decide its scales.
    """

    title: str
    series: dict[str, list[Point]]
    setting: list[Point]

    @property
    def points(self) -> list[Point]:
        return [point for line in self.series.values() for point in line]


def names_of(points: Sequence[Point], axis: Factor | None, known: Collection[Factor] = ()) -> Names:
    """Name series by as few factors as keep them apart, given the axis and a panel's title."""
    present = {factor: None for point in points for factor in point.labels if factor != axis}
    player = [factor for factor in present if factor == factors.STRATEGY or factor.is_option]
    named = [factor for factor in _ALWAYS_NAMED if factor != axis and varies(points, factor)]

    def distinct(chosen: list[Factor]) -> int:
        chosen = [*known, *player, *chosen]
        return len({(axis and p.places.get(axis), *map(p.labels.get, chosen)) for p in points})

    for factor in present:  # Add each factor that tells further cells apart.
        if varies(points, factor) and distinct([*named, factor]) > distinct(named):
            named.append(factor)
    if not named or any(varies(points, factor) for factor in player):
        named = player + named

    names: Names = {}
    series = grouped(
        points, lambda p: (", ".join(filter(None, map(p.labels.get, named))), p.cell.estimate)
    )
    for (name, estimate), line in series.items():
        remarks = [*_claims(line), "estimate"] if estimate else _claims(line)
        names |= dict.fromkeys(line, f"{name} ({', '.join(remarks)})" if remarks else name)
    return names


def _claims(line: Sequence[Point]) -> list[str]:
    """A remark for a series that makes true claims, to which the bounds do not apply."""
    cells = [point.cell for point in line if point.cell.failed < point.cell.trials]
    if cells and not any(map(lies, cells)):
        return ["true claim"]
    mixed = any(cell.false_claims < cell.trials - cell.failed for cell in cells)
    return ["some true claims"] if mixed else []


def series_of(points: Sequence[Point], names: Names) -> dict[str, list[Point]]:
    return grouped(points, names.__getitem__)


def panels_of(points: Sequence[Point], axis: Factor | None, names: Names) -> list[Panel]:
    """A panel for each setting of the bounds, or several if its series are too many for one."""
    panels = []
    for title, setting in _settings(points, axis).items():
        series = series_of(setting, names)
        if axis is None or len(series) <= MAX_SERIES:
            panels.append(Panel(title, series, setting))
            continue
        for strategy, family in grouped(setting, lambda p: p.labels[factors.STRATEGY]).items():
            lines = list(series_of(family, names).items())
            subject = lines[0][0] if len(lines) == 1 else strategy
            heading = "\n".join(filter(None, [subject, title]))
            panels += [
                Panel(heading, dict(lines[start : start + MAX_SERIES]), setting)
                for start in range(0, len(lines), MAX_SERIES)
            ]
    return panels


def _settings(points: Sequence[Point], axis: Factor | None) -> dict[str, list[Point]]:
    """Group by η, c, r and m, except for those that change in step with the axis."""
    places = grouped(points, lambda point: axis and point.places.get(axis)).values()
    apart = [
        factor
        for factor in (factors.ETA, factors.C, factors.ROUNDS)
        if factor != axis and any(varies(place, factor) for place in places)
    ]
    settings: dict[str, list[Point]] = {}
    for words, group in grouped(points, lambda p: tuple(p.labels[t] for t in apart)).items():
        by_m = {"": group}
        if axis != factors.REPETITIONS and varies(points, factors.REPETITIONS):
            by_m = _by_repetitions(group)
        settings |= {", ".join(filter(None, [*words, m])): each for m, each in by_m.items()}
    return settings


def _by_repetitions(points: Sequence[Point]) -> dict[str, list[Point]]:
    """Group cells by their m.

    An m that was worked out from `paper` or `bits` differs along the axis. Such cells are grouped
    by the rank of their m within their own setting.
    """
    settings = grouped(points, lambda p: (p.cell.eta, p.cell.c, p.cell.rounds)).values()
    used = [{point.cell.repetitions for point in setting} for setting in settings]
    everywhere = set.intersection(*used)
    groups: dict[tuple[bool, int], list[Point]] = {}
    for setting, values in zip(settings, used, strict=True):
        ranks = {m: rank for rank, m in enumerate(sorted(values - everywhere))}
        for point in setting:
            m = point.cell.repetitions
            groups.setdefault((m in ranks, ranks.get(m, m)), []).append(point)
    return {_title_for_m(groups[key]): groups[key] for key in sorted(groups)}


def _title_for_m(points: Sequence[Point]) -> str:
    cells = [point.cell for point in points]
    least, most = (pick(cell.repetitions for cell in cells) for pick in (min, max))
    text = f"m = {least:,} to {most:,}" if least < most else f"m = {least:,}"
    return f"the paper's {text}" if all(map(has_papers_m, cells)) else text
