"""How series and bounds look, and how a cell's rate is marked on a panel."""

import itertools
from collections.abc import Iterable, Sequence

import attrs
import numpy as np
import numpy.typing as npt
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Transform

from ivpe_sim.reports.cell_results import VIOLATED, CellResult
from ivpe_sim.reports.figures.factors import Factor, Point, grouped
from ivpe_sim.reports.figures.layout import Layout
from ivpe_sim.reports.figures.scales import RateScale
from ivpe_sim.reports.figures.style import ALARM, GREY, write

Floats = Sequence[float] | npt.NDArray[np.float64]
Style = dict[str, object]
Placed = Sequence[tuple[float, CellResult]]
"""Cells, each with its place along the axis that does not show the rate."""

MARGIN = 1.04
"""Where a cell with no place on the axis is drawn, in widths of the panel."""

# These are Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#8C510A", "#D55E00"
_MARKERS = "osDph8"  # Triangles are kept for limits, and crosses for predictions.
STYLE_COUNT = len(COLOURS) * len(_MARKERS)

TIGHT: Style = {"color": "black", "linewidth": 1.1, "zorder": 3.5}
PAPER: Style = TIGHT | {"color": GREY, "linestyle": (0, (4, 2))}
VARIANT_COLOURS = "#7B3294", "#8C510A", "#01665E"
DECLARED: Style = TIGHT | {"color": VARIANT_COLOURS[0], "linestyle": (0, (6, 1.5, 1, 1.5))}
_PREDICTED: Style = {"marker": "x", "markersize": 3.5, "markeredgewidth": 0.8, "zorder": 4.5}
_VIOLATED: Style = {"marker": "o", "markersize": 14, "color": ALARM, "markeredgewidth": 1.3}
_PALE = 0.35
_LINE_DEFAULTS: Style = {
    "color": "black",
    "linestyle": "-",
    "linewidth": 0.8,
    "solid_capstyle": "butt",
    "marker": "none",
    "markeredgewidth": 1,
    "markeredgecolor": "auto",
    "markerfacecolor": "auto",
    "fillstyle": "none",
}
"""What a line would otherwise take from the user's Matplotlib settings."""


def styles_for(names: Iterable[str]) -> dict[str, Style]:
    """A style for each series. Sizes differ too, because series that meet a bound coincide."""
    return {
        name: {
            "color": COLOURS[n % len(COLOURS)],
            "marker": _MARKERS[n % len(_MARKERS)],
            "markersize": 6.5 + n % 3,
        }
        for n, name in enumerate(dict.fromkeys(names))
    }


def line(x: Floats = (), y: Floats = (), /, **style: object) -> Line2D:
    drawn = Line2D(x, y)
    drawn.update(_LINE_DEFAULTS | style)
    return drawn


def is_rough(cell: CellResult) -> bool:
    """Whether it is an estimate that may be far too low, so that its upper limit matters more."""
    return cell.estimate and cell.interval[1] > 10 * cell.rate


@attrs.frozen
class Plotter:
    """Draws on one panel, and enters what it draws in the layout's legend.

    Attributes:
        layout: The layout that holds the panel.
        axes: The panel.
        scale: The scale of its rates.
        sideways: Whether rates run from left to right.
        transform: For places that are not in the units of the axis.
    """

    layout: Layout
    axes: Axes
    scale: RateScale = attrs.Factory(RateScale)
    sideways: bool = False
    transform: Transform | None = None

    def in_margin(self) -> "Plotter":
        return attrs.evolve(self, transform=self.axes.get_yaxis_transform())

    def draw(self, places: Floats, values: Floats, meaning: str = "", /, **style: object) -> None:
        """Draw a line or markers. If they have a `meaning`, the legend explains it."""
        if not len(places):
            return
        drawn = line(*((values, places) if self.sideways else (places, values)), **style)
        if self.transform:
            drawn.set(transform=self.transform, clip_on=False)
        self.axes.add_line(drawn)
        if meaning:
            drawn.set_label(meaning)
            self.layout.symbols.setdefault(meaning, line(**style))

    def explain(self, meaning: str, /, **style: object) -> None:
        """Add a legend's entry, in black, for a mark that each series draws in its own colour."""
        self.layout.symbols.setdefault(meaning, line(**{"linestyle": "none"} | style))

    def rates(self, placed: Placed, style: Style, name: str) -> None:
        """Draw each cell's rate, with its interval, its prediction and its verdict."""
        triangle: Style = {"marker": "<" if self.sideways else "v"}
        for conclusive, alike in grouped(placed, lambda pair: pair[1].conclusive).items():
            shade: Style = {"alpha": 1 if conclusive else _PALE}
            if not conclusive:
                self.explain("too few trials to test the bound", marker="o", alpha=_PALE)
            rates = [(place, cell.rate) for place, cell in alike if self.shows(cell)]
            self._dots(rates, label=name, **style | shade)
            self._intervals(alike, {"color": style["color"]} | shade)
            limits = [
                (place, max(cell.interval[1], self.scale.floor))
                for place, cell in alike
                if not self.shows(cell) or is_rough(cell)
            ]
            if limits:
                self.explain("upper limit", **triangle)
                self._dots(limits, label=name, **style | shade | triangle)
        predicted = [
            (place, cell.predicted)
            for place, cell in placed
            if cell.predicted is not None and cell.predicted >= self.scale.floor
        ]
        if predicted:
            self.explain("predicted", **_PREDICTED)
            self._dots(predicted, label="predicted", color=style["color"], **_PREDICTED)
        violated = [
            (place, cell.rate if self.shows(cell) else max(cell.interval[1], self.scale.floor))
            for place, cell in placed
            if cell.verdict == VIOLATED
        ]
        self._dots(violated, "violated", **_VIOLATED)

    def shows(self, cell: CellResult) -> bool:
        """Whether the rate itself is on the scale. Zero is not on a logarithmic one."""
        return cell.rate >= self.scale.floor

    def segments(self, points: Sequence[Point], axis: Factor) -> list[Placed]:
        """A series in order, cut and marked wherever its polynomial turns sparse or dense."""
        placed = [(point.places[axis], point.cell) for point in points if axis in point.places]
        placed.sort(key=lambda pair: pair[0])
        parts = [list(part) for _, part in itertools.groupby(placed, lambda pair: pair[1].sparse)]
        top = self.axes.get_xaxis_transform()  # In this, y runs from 0 to 1 up the panel.
        for before, after in itertools.pairwise(parts):
            between = (before[-1][0] + after[0][0]) / 2
            if any(text.get_position()[0] == between for text in self.axes.texts):
                continue  # Another series has marked it.
            attrs.evolve(self, transform=top).draw([between] * 2, [0, 1], color="0.8", zorder=1)
            for part, side in (before, "right"), (after, "left"):
                kind = " sparse f " if part[0][1].sparse else " dense f "
                write(self.axes, between, 1, kind, transform=top, ha=side, va="bottom", color=GREY)
        return list(parts)

    def _dots(
        self, pairs: list[tuple[float, float]], meaning: str = "", /, **style: object
    ) -> None:
        dots: Style = {"linestyle": "none", "zorder": 4, "clip_on": False}
        self.draw([at for at, _ in pairs], [value for _, value in pairs], meaning, **dots | style)

    def _intervals(self, placed: Placed, style: Style) -> None:
        """Draw the error bars as one line, with a NaN to break it after each."""
        sampled = [
            (place, cell) for place, cell in placed if cell.exact is None and self.shows(cell)
        ]
        places = [place for place, _ in sampled for _ in range(3)]
        ends = [end for _, cell in sampled for end in (*cell.interval, np.nan)]
        self.draw(places, np.maximum(ends, self.scale.floor), linewidth=1, **style)
