"""An experiment's cells, arranged once for all its figures."""

import itertools
from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure

from ivpe_sim.errors import printable
from ivpe_sim.formatting import plural
from ivpe_sim.reports.cell_results import VIOLATED, CellResult
from ivpe_sim.reports.figures import captions, factors, series
from ivpe_sim.reports.figures.factors import Point
from ivpe_sim.reports.figures.layout import Layout
from ivpe_sim.reports.figures.marks import VARIANT_COLOURS, styles_for
from ivpe_sim.reports.summary import has_own_bound


class Study:
    """The cells of a report, with a name and a style for each series that its figures share.

    Args:
        cells: The cells, of which there is at least one.
        title: A heading for each figure.
        complete: False if some trials have not been run.
        caption: Whether each figure states its setting and method.

    Attributes:
        points: The cells, with their factors.
        axis: What the rates run along; None if each cell is to have a row instead.
        network_axis: What the network's costs run along.
        names: The names of the series along `axis`.
        names_along_m: The same along the repetitions.
        network_names: The same along `network_axis`.
        styles: The colour and marker for each of these names.
        variants: The colour of the bound of each verifier that declares its own.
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
        self.points = points = factors.points_of(cells)
        self.axis = factors.swept_factor(points)
        self.names = series.names_of(points, self.axis, factors.BOUND_FACTORS)
        places = {point.places.get(self.axis) for point in points if self.axis}
        if len(places) == 2 and len(set(self.names.values())) > series.MAX_SERIES:
            self.axis = None  # Many series of two points are easier to read as rows.
            self.names = series.names_of(points, None, factors.BOUND_FACTORS)
        self.names_along_m = series.names_of(points, factors.REPETITIONS, factors.BOUND_FACTORS)
        simulated = [point for point in points if point.cell.network]
        self.network_axis = (
            factors.swept_factor(simulated, factors.NETWORK.values())
            or factors.swept_factor(simulated)
            or factors.NETWORK["latency"]
        )
        self.network_names = series.names_of(simulated, self.network_axis)
        all_names = self.names, self.names_along_m, self.network_names
        self.styles = styles_for(name for names in all_names for name in names.values())
        declaring = dict.fromkeys(cell.verifier for cell in cells if has_own_bound(cell))
        self.variants = dict(zip(declaring, itertools.cycle(VARIANT_COLOURS)))

    def finished(
        self, layout: Layout, shown: Sequence[Point], notes: Iterable[str], has_rings: bool = False
    ) -> Figure:
        """Finish a figure with the title and the caption.

        Args:
            layout: What has been drawn.
            shown: The cells that are in it.
            notes: What the caption says after the setting.
            has_rings: Whether the figure draws a ring around each violated cell that it shows.
        """
        # These two warnings stay even without a caption, or the figure would mislead.
        whole = self._complete and all(point.cell.complete for point in shown)
        sentences = [] if whole else ["PARTIAL RESULTS: some trials have not been run."]
        unmarked = set(self.points) - set(shown if has_rings else [])
        if count := sum(point.cell.verdict == VIOLATED for point in unmarked):
            sentences.append(f"VIOLATED but not marked here: {plural(count, 'cell')}.")
        if self._caption:
            sentences += [captions.setting(shown), *notes]
        return layout.finished(self._title, " ".join(sentences))
