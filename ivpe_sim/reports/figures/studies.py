"""An experiment's cells, arranged once for all its figures."""

from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure

from ivpe_sim.errors import printable
from ivpe_sim.reports.cell_results import CellResult
from ivpe_sim.reports.figures import captions, series, traits
from ivpe_sim.reports.figures.layout import Layout
from ivpe_sim.reports.figures.marks import looks_for
from ivpe_sim.reports.figures.traits import Point


class Study:
    """The cells of a report, with a name and a look for each series that its figures share.

    Args:
        cells: The cells, of which there is at least one.
        title: A heading for each figure.
        complete: False if some trials have not been run.

    Attributes:
        points: The cells, with their traits.
        axis: What the rates run along; None if each cell is to have a row instead.
        network_axis: What the network's costs run along.
        names: The names of the series along `axis`.
        names_along_m: The same along the repetitions.
        network_names: The same along `network_axis`.
        looks: The colour and marker for each of these names.
    """

    def __init__(
        self,
        cells: Sequence[CellResult],
        title: str = "",
        complete: bool = True,
        caption: bool = True,
    ) -> None:
        self._caption = caption
        self._title, self._complete = printable(title), complete
        self.points = points = traits.points_of(cells)
        self.axis = traits.swept(points)
        self.names = series.names_of(points, self.axis, traits.DECIDE_BOUNDS)
        places = {point.places.get(self.axis) for point in points if self.axis}
        if len(places) == 2 and len(set(self.names.values())) > series.MAX_SERIES:
            self.axis = None  # Many series of two points are easier to read as rows.
            self.names = series.names_of(points, None, traits.DECIDE_BOUNDS)
        self.names_along_m = series.names_of(points, traits.REPETITIONS, traits.DECIDE_BOUNDS)
        simulated = [point for point in points if point.cell.network]
        self.network_axis = (
            traits.swept(simulated, traits.NETWORK.values())
            or traits.swept(simulated)
            or traits.NETWORK["latency"]
        )
        self.network_names = series.names_of(simulated, self.network_axis)
        all_names = self.names, self.names_along_m, self.network_names
        self.looks = looks_for(name for names in all_names for name in names.values())

    def finished(
        self, layout: Layout, shown: Sequence[Point], notes: Iterable[str], ringed: bool = False
    ) -> Figure:
        """The figure, with the title, the setting of the cells `shown`, and the notes.

        If it has not `ringed` the violated cells among those, or leaves some out, it says so.
        """
        whole = self._complete and all(point.cell.complete for point in shown)
        partial = [] if whole else ["PARTIAL RESULTS: some trials have not been run."]
        violations = captions.violations(set(self.points) - set(shown if ringed else []))
        return layout.finished(
            self._title,
            [*partial, *violations, *([captions.setting(shown), *notes] if self._caption else [])],
        )
