"""What an exchange costs on the simulated network."""

from collections.abc import Callable

from matplotlib.figure import Figure

from ivpe_sim.reports.cell_results import CellResult
from ivpe_sim.reports.figures import captions
from ivpe_sim.reports.figures.layout import Layout, shortened
from ivpe_sim.reports.figures.marks import MARGIN, STYLE_COUNT, Plotter, line
from ivpe_sim.reports.figures.scales import linear, logarithmic, scale_to
from ivpe_sim.reports.figures.series import series_of
from ivpe_sim.reports.figures.studies import Study


def network(study: Study) -> Figure | None:
    simulated, axis = list(study.network_names), study.network_axis
    if not simulated:
        return None
    series = dict(list(series_of(simulated, study.network_names).items())[:STYLE_COUNT])
    shown = [point for points in series.values() for point in points]
    measures: dict[str, Callable[[CellResult], float]] = {
        "simulated time (s)": lambda cell: cell.simulated_seconds or 0,
        "round trips": lambda cell: cell.round_trips,
    }
    if any(point.cell.failed for point in shown):
        measures["share of trials that failed"] = lambda cell: cell.failed / cell.trials
    layout = Layout()
    for axes, (label, measure) in zip(layout.grid(len(measures)), measures.items(), strict=True):
        plotter, values = Plotter(layout, axes), [measure(point.cell) for point in shown]
        scale_to(axes.xaxis, [point.places[axis] for point in shown if axis in point.places])
        for name, points in series.items():
            style = study.styles[name] | {"label": name}
            layout.series[name] = line(**style)
            for segment in plotter.segments(points, axis):
                places = [place for place, _ in segment]
                plotter.draw(places, [measure(cell) for _, cell in segment], **style)
            unplaced = [measure(point.cell) for point in points if axis not in point.places]
            plotter.in_margin().draw([MARGIN] * len(unplaced), unplaced, **style)
        if 0 < 100 * min(values) < max(values):  # On a linear scale the least would look like 0.
            logarithmic(axes.yaxis, min(values), max(values))
            axes.set_ylim(min(values) / 2, max(values) * 2)
        else:
            linear(axes.yaxis)
            axes.set_ylim(0, 1.08 * max(values) or 1)
        axes.set(xlabel=shortened(axis.label), ylabel=label)
    total = len(study.points)
    notes = [
        "Each point is the mean of one cell's exchanges.",
        *captions.in_margin(shown, axis),
        *captions.left_out(total - len(simulated), total, "which had no simulated network"),
        *captions.too_many(len(simulated) - len(shown), total),
    ]
    return study.finished(layout, shown, notes)
