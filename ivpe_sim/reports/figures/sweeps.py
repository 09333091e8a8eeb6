"""Rates of acceptance beside the bounds, along a setting that was swept."""

import math
from collections.abc import Sequence

import numpy as np
import numpy.typing as npt
from matplotlib.figure import Figure

from ivpe_sim.algebra.folding import digits_needed
from ivpe_sim.errors import printable
from ivpe_sim.protocol import bounds
from ivpe_sim.reports.cell_results import CellResult, lies
from ivpe_sim.reports.figures import captions, factors, marks, style
from ivpe_sim.reports.figures.factors import REPETITIONS, SIZE, Factor, Point, grouped, varies
from ivpe_sim.reports.figures.layout import MAX_PANELS, Layout, shortened
from ivpe_sim.reports.figures.marks import MARGIN, Plotter, Style, line
from ivpe_sim.reports.figures.scales import NEAR_ZERO, RateScale, scale_to
from ivpe_sim.reports.figures.series import Panel, panels_of
from ivpe_sim.reports.figures.studies import Study

Floats = npt.NDArray[np.float64]

_CURVE_POINTS = 200
_DASHES: Style = {"linestyle": "none", "marker": "_", "markersize": 20}


def along_axis(study: Study, axis: Factor) -> Figure:
    layout, panels = Layout(), panels_of(study.points, axis, study.names)[:MAX_PANELS]
    shown = [point for panel in panels for point in panel.points]
    scale = RateScale.suited_to(_cells(shown))
    places = [point.places[axis] for point in shown if axis in point.places]
    for axes, panel in zip(layout.grid(len(panels)), panels, strict=True):
        scale_to(axes.xaxis, places, axis != REPETITIONS or not scale.floor)
        _draw_panel(Plotter(layout, axes, scale), study, panel, axis, places)
    notes = [*captions.for_rates(shown, study.points), *captions.in_margin(shown, axis)]
    if changing := {each.name: None for panel in panels for each in _also_varying(panel, axis)}:
        notes += [f"Where the axis also changes {' and '.join(changing)}, the bounds are dashes."]
    return study.finished(layout, shown, notes, has_rings=True)


def amplification(study: Study) -> Figure | None:
    lying = [point for point in study.points if lies(point.cell) and point.cell.rounds]
    if not lying:
        return None
    layout, panels = Layout(), panels_of(lying, REPETITIONS, study.names_along_m)[:MAX_PANELS]
    shown = [point for panel in panels for point in panel.points]
    cells = _cells(shown)
    most, lowest = max(cell.repetitions for cell in cells), 1.0
    if most == 1:
        # Only one repetition was run, so the axis goes on until well past the 1/2 line.
        each = {bounds.tight_bound(cell.eta, int(cell.c * cell.eta), cell.rounds) for cell in cells}
        # The limit keeps m a whole number that a float holds exactly.
        most = min(10**15, 3 * bounds.tight_repetitions(max(each)) + 2)
        lowest = bounds.amplified(max(each), most)
    scale = RateScale.logarithmic(cells, lowest)
    for axes, panel in zip(layout.grid(len(panels)), panels, strict=True):
        plotter = Plotter(layout, axes, scale)
        scale_to(axes.xaxis, [1, most])
        _draw_panel(plotter, study, panel, REPETITIONS, [1, most])
        if scale.base == 10:  # On a scale that counts in bits, 1/2 cannot be told from 1.
            plotter.draw([1, most], [0.5, 0.5], "1/2", color="0.75", zorder=1)
        for name, points in panel.series.items():
            _extrapolate(plotter, _cells(points), most, study.styles[name]["color"])
    others, total = len(study.points) - len(lying), len(study.points)
    unbounded = captions.left_out(others, total, "with no false claim or no round to repeat")
    notes = [*captions.for_rates(shown, lying), *unbounded]
    return study.finished(layout, shown, notes, has_rings=True)


def _extrapolate(plotter: Plotter, cells: Sequence[CellResult], most: int, colour: object) -> None:
    """Draw rate^m if only m = 1 was measured. It is a guess, since a verifier may reuse coins."""
    (cell, *others) = cells
    if cell.repetitions == 1 and cell.accepted and not others:
        ms = np.linspace(1, most, _CURVE_POINTS)
        dotted: Style = {"linestyle": (0, (1, 1.5)), "linewidth": 1.5}
        plotter.draw(ms, (cell.rate**ms), color=colour, **dotted)
        plotter.explain("extrapolated from m = 1", **dotted)


def _draw_panel(
    plotter: Plotter, study: Study, panel: Panel, axis: Factor, places: Sequence[float]
) -> None:
    axes, cells = plotter.axes, _cells(panel.points)
    plotter.scale.apply(axes.yaxis)
    _draw_usual_bounds(plotter, panel, axis, places)
    _draw_declared_bounds(plotter, study, panel, axis)
    for name, points in panel.series.items():
        look = study.styles[name]
        plotter.layout.series[name] = line(**look)
        if axis not in points[0].places:
            # A strategy that lacks the swept option has one rate all along the axis.
            cell = points[0].cell
            if plotter.shows(cell):
                plotter.in_margin().draw([0, MARGIN], [cell.rate] * 2, color=look["color"])
            plotter.in_margin().rates([(MARGIN, cell)], look, name)
        for segment in plotter.segments(points, axis):
            _join(plotter, segment, look["color"])
            plotter.rates(segment, look, name)
    title = [shortened(text, 40) for text in panel.title.splitlines()]
    is_one_bound = len({cell.tight_bound for cell in cells}) == 1
    if is_one_bound and not plotter.scale.floor and cells[0].tight_bound < NEAR_ZERO:
        title.append(captions.bounds(cells))
    style.set_title(axes, "\n".join(title))
    axes.set(xlabel=shortened(axis.label), ylabel=captions.rate_label(cells))


def _join(plotter: Plotter, placed: marks.Placed, colour: object) -> None:
    """Join a series' rates by straight lines, with a gap where there is only an upper limit."""
    cells = [cell for _, cell in placed]
    # A series that lies on its bound needs no line, and one would seem to rise above the curve.
    if all(abs(c.rate - c.bound) <= c.interval[1] - c.interval[0] for c in cells):
        return
    rates = [c.rate if plotter.shows(c) and not marks.is_rough(c) else math.nan for c in cells]
    plotter.draw([place for place, _ in placed], rates, color=colour, zorder=3)


def _draw_usual_bounds(
    plotter: Plotter, panel: Panel, axis: Factor, places: Sequence[float]
) -> None:
    """Draw both as curves, or as a dash at each place if another setting changes along the axis."""
    if _also_varying(panel, axis):
        known = {
            (point.places[axis], point.cell.paper_bound, point.cell.tight_bound)
            for point in panel.setting
            if axis in point.places
        }
        along, paper, tight = np.array(sorted(known)).reshape(-1, 3).T
        dashes = _DASHES
    else:
        spaced = np.geomspace if plotter.axes.get_xscale() == "log" else np.linspace
        along = np.union1d(spaced(min(places), max(places), _CURVE_POINTS), places)
        fixed = panel.setting[0].places
        eta, c, r, m = (
            along if each == axis else np.full_like(along, fixed[each])
            for each in factors.BOUND_FACTORS
        )
        if axis == SIZE and varies(panel.setting, factors.ROUNDS):
            r = np.array([digits_needed(round(d), int(fixed[factors.ETA])) for d in along], float)
        paper, tight = (_chance(escape, r, m) for escape in (1 / c, (eta - 1) / (c * eta)))
        dashes = {}
    plotter.draw(along, paper, "paper's bound", **marks.PAPER | dashes)
    plotter.draw(along, tight, "tight bound", **marks.TIGHT | dashes)


def _draw_declared_bounds(plotter: Plotter, study: Study, panel: Panel, axis: Factor) -> None:
    """Results hold a variant's bound only at their cells, so straight lines join those."""
    placed = [point for point in panel.setting if axis in point.places]
    for verifier, points in grouped(placed, lambda point: point.cell.verifier).items():
        if verifier in study.variants:
            known = sorted({(point.places[axis], point.cell.bound) for point in points})
            look = marks.DECLARED | {"color": study.variants[verifier]}
            plotter.draw(
                [place for place, _ in known],
                [bound if bound >= plotter.scale.floor else math.nan for _, bound in known],
                f"bound declared by {printable(verifier)}",
                **look | (_DASHES if len(known) == 1 else {}),
            )


def _chance(escape: Floats, rounds: Floats, repetitions: Floats) -> Floats:
    """(1 − (1 − escape)^r)^m, also between whole numbers, and accurate if the base is near 1."""
    with np.errstate(divide="ignore", under="ignore"):
        return np.exp(repetitions * np.log1p(-((1 - escape) ** rounds)))


def _also_varying(panel: Panel, axis: Factor) -> list[Factor]:
    """The other settings that change the bounds along the axis, but not r if d decides it."""
    changing = [
        each for each in factors.BOUND_FACTORS if each != axis and varies(panel.setting, each)
    ]
    has_one_variable = all(SIZE in point.places for point in panel.setting)
    return [] if axis == SIZE and changing == [factors.ROUNDS] and has_one_variable else changing


def _cells(points: Sequence[Point]) -> list[CellResult]:
    return [point.cell for point in points]
