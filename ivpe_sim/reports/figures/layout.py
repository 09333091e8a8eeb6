"""A figure's layout: its panels, with the title above and the legend and caption below."""

import math
import textwrap
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ivpe_sim.reports.figures import style

MAX_PANELS = 36
MAX_ROWS = 200

_WIDTH = 6.8
"""The width in inches of a figure with one panel, which suits a page of a paper."""
_LETTERS_PER_INCH = 15
"""How many letters of small text fit in an inch."""
_LINE_HEIGHT, _ROW_HEIGHT = 0.15, 0.22
"""The heights in inches of a line of small text, and of a row that has a name."""


class Layout:
    """A figure being drawn, and the entries that its legend has gathered so far.

    Attributes:
        figure: The figure.
        series: The legend's entry for each series, by its name.
        symbols: The legend's entries for the bounds and for the marks that have a meaning.
    """

    def __init__(self) -> None:
        self._engine = ConstrainedLayoutEngine(h_pad=0.08, w_pad=0.08, hspace=0.02, wspace=0.02)
        self.figure = style.NotebookFigure(
            dpi=100, facecolor="white", frameon=True, linewidth=0, layout=self._engine
        )
        self.series: dict[str, Artist] = {}
        self.symbols: dict[str, Artist] = {}

    def grid(self, count: int) -> list[Axes]:
        """Panels of one size, which is smaller when they are many."""
        columns = count if count < 4 else 2 if count == 4 else 3 if count <= 9 else 4
        rows = math.ceil(count / columns)
        width, height = {1: (_WIDTH, 3.6), 2: (4.0, 3.1)}.get(columns, (3.0, 2.5))
        self.figure.set_size_inches(width * columns, height * rows)
        panels = [self.figure.add_subplot(rows, columns, place + 1) for place in range(count)]
        for axes in panels:
            style.style_axes(axes)
        return panels

    def named_rows(self, names: Sequence[Sequence[str]]) -> list[Axes]:
        """A panel for each list of names, with a row for each name.

        Panels stand one above another, or in pairs if they all have the same names.
        """
        columns = 2 if len(names) > 1 and all(each == names[0] for each in names) else 1
        longest = max(len(shortened(name)) for each in names for name in each)
        heights = [_ROW_HEIGHT * (len(each) + 1) for each in names[::columns]]
        width = 1.4 + 3.2 * columns + longest / _LETTERS_PER_INCH
        self.figure.set_size_inches(max(_WIDTH, width), sum(heights) + 0.85 * len(heights))
        grid = self.figure.add_gridspec(len(heights), columns, height_ratios=heights)
        panels = [self.figure.add_subplot(grid[place]) for place in range(len(names))]
        for place, (axes, each) in enumerate(zip(panels, names, strict=True)):
            style.style_axes(axes)
            axes.set_yticks(range(len(each)), [shortened(name) for name in each])
            axes.set_ylim(len(each) - 0.5, -0.5)
            axes.spines["left"].set_visible(False)
            axes.tick_params(left=False, labelleft=place % columns == 0)
        return panels

    def finished(self, title: str, caption: str) -> Figure:
        """Add the title, one legend for all panels, and the caption. Either text may be empty."""
        figure, entries = self.figure, [*self.series.items(), *self.symbols.items()]
        letters = int(figure.get_figwidth() * _LETTERS_PER_INCH)
        heading = textwrap.wrap(title, letters * 2 // 3, max_lines=3)
        # No-break spaces keep a setting such as `d = 4` on one line.
        unbroken = textwrap.wrap(
            caption.replace(" = ", "\xa0=\xa0"), letters, break_on_hyphens=False
        )
        lines = [line.replace("\xa0", " ") for line in unbroken]
        labels = [shortened(name) for name, _ in entries]
        most_columns = max(1, letters // (max(map(len, labels), default=0) + 6))
        legend_rows = math.ceil(len(labels) / most_columns)
        extra_lines = 2 * len(heading) + legend_rows + len(lines)
        figure.set_figheight(figure.get_figheight() + _LINE_HEIGHT * extra_lines)

        if heading:
            figure.suptitle("\n".join(heading), size=style.TITLE_SIZE, color="black")
        # The layout engine knows nothing of the caption, so it is given only the room above it.
        caption_height = _LINE_HEIGHT * (len(lines) + 0.5) if lines else 0
        below = caption_height / figure.get_figheight()
        self._engine.set(rect=(0, below, 1, 1 - below))
        if lines:
            text = figure.text(0.5, below, "\n".join(lines), ha="center", va="top", ma="left")
            text.set(color=style.GREY, size=style.SMALL_SIZE)
        if entries:
            figure.legend(
                [handle for _, handle in entries],
                labels,
                loc="outside lower center",
                borderaxespad=0.5 + 72 * caption_height / style.SMALL_SIZE,  # In font sizes.
                ncols=math.ceil(len(labels) / legend_rows),
                fontsize=style.SMALL_SIZE,
                labelcolor="black",
                frameon=False,
                numpoints=1,
                markerscale=1,
                handlelength=2.4,
            )
        style.style_artists(figure)
        return figure


def shortened(name: str, longest: int = 64) -> str:
    half = longest // 2
    return name if len(name) <= longest else f"{name[: half - 1]}…{name[-half:]}"
