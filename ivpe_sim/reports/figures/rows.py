"""Rates of acceptance when nothing was swept: a row for each cell, the best cheater first."""

import attrs
from matplotlib.figure import Figure

from ivpe_sim import formatting
from ivpe_sim.reports import summary
from ivpe_sim.reports.cell_results import VIOLATED, CellResult, lies
from ivpe_sim.reports.figures import captions, marks, style
from ivpe_sim.reports.figures.layout import MAX_PANELS, MAX_ROWS, Layout
from ivpe_sim.reports.figures.marks import Plotter
from ivpe_sim.reports.figures.scales import RateScale
from ivpe_sim.reports.figures.series import Panel, panels_of
from ivpe_sim.reports.figures.studies import Study


def rows(study: Study) -> Figure:
    panels = _ranked(panels_of(study.points, None, study.names)[:MAX_PANELS])
    shown = [point for panel in panels for point in panel.points]
    layout, scale = Layout(), RateScale.suited_to([point.cell for point in shown])
    all_axes = layout.named_rows([list(panel.series) for panel in panels])
    for axes, panel in zip(all_axes, panels, strict=True):
        scale.apply(axes.xaxis)
        plotter = Plotter(layout, axes, scale, sideways=True)
        cells = [point.cell for point in panel.points]
        ends = [-0.5, len(cells) - 0.5]
        plotter.draw(ends, [cells[0].paper_bound] * 2, "paper's bound", **marks.PAPER)
        plotter.draw(ends, [cells[0].tight_bound] * 2, "tight bound", **marks.TIGHT)
        for row, cell in enumerate(cells):
            if summary.has_own_bound(cell) and cell.bound >= scale.floor:
                span = [row - 0.5, row + 0.5]
                plotter.draw(span, [cell.bound] * 2, "declared bound", **marks.DECLARED)
        for row, (name, cell) in enumerate(zip(panel.series, cells, strict=True)):
            _draw_row(plotter, row, name, cell)
        style.set_title(axes, "\n".join(filter(None, [panel.title, captions.bounds(cells)])))
        axes.set_xlabel(captions.rate_label(cells))
    return study.finished(layout, shown, captions.for_rates(shown, study.points), has_rings=True)


def _ranked(panels: list[Panel]) -> list[Panel]:
    """The rows that there is room for, in the same order in each panel: false claims by rate."""
    rates: dict[str, list[tuple[bool, float]]] = {}
    for panel in panels:
        for name, (point, *_) in panel.series.items():
            rates.setdefault(name, []).append((not lies(point.cell), -point.cell.rate))
    ranked, room = [], MAX_ROWS
    for panel in panels:
        if names := sorted(panel.series, key=rates.__getitem__)[:room]:
            ranked.append(attrs.evolve(panel, series={name: panel.series[name] for name in names}))
            room -= len(names)
    return ranked


def _draw_row(plotter: Plotter, row: int, name: str, cell: CellResult) -> None:
    is_violated = cell.verdict == VIOLATED
    colour = style.ALARM if is_violated else marks.COLOURS[0] if lies(cell) else style.GREY
    if plotter.scale.floor:  # The length of a bar would mean nothing on a logarithmic scale.
        plotter.draw([row] * 2, [plotter.scale.floor, 1], color="0.9", zorder=1)
    else:
        plotter.draw([row] * 2, [0, cell.rate], color=colour, linewidth=9, alpha=0.25, zorder=1)
    plotter.rates([(row, cell)], {"color": colour, "marker": "o", "markersize": 6.5}, name)
    in_margin = plotter.axes.get_yaxis_transform()
    ink = style.ALARM if is_violated else "black"
    text = _rate_as_text(cell)
    style.write(plotter.axes, 1.01, row, text, transform=in_margin, va="center", color=ink)


def _rate_as_text(cell: CellResult) -> str:
    if cell.exact is not None and cell.exact.denominator < 10**5:  # A longer one would not fit.
        return str(cell.exact)
    if marks.is_rough(cell):
        return f"≤ {formatting.rate(cell.interval[1])}"
    return summary.rate_of(cell)
