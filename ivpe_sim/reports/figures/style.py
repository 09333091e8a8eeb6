"""Our figures' look, set on each artist so that Matplotlib's global settings have no say."""

import io
import re

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import NullLocator

TITLE_SIZE, LABEL_SIZE, SMALL_SIZE = 11, 9, 8
GREY, ALARM = "0.4", "#C00000"

_RANDOM_SVG_ID = re.compile(rb'(?<=["#])[mp][0-9a-f]{10}(?=[")])')


class NotebookFigure(Figure):
    """A figure that shows in a notebook even though pyplot does not manage it."""

    def _repr_png_(self) -> bytes:
        return picture(self, "png", dpi=110)


def style_axes(axes: Axes) -> None:
    """Give a new panel its frame, ticks and labels, before anything is drawn on it."""
    axes.set(facecolor="white", xmargin=0.04)
    axes.grid(visible=False, which="both")
    for side, spine in axes.spines.items():
        spine.set(visible=side in ("left", "bottom"), color="black", linewidth=0.8)
    axes.tick_params(colors="black", labelsize=SMALL_SIZE, direction="out")
    axes.tick_params(length=3, width=0.8, pad=3, left=True, bottom=True, right=False, top=False)
    axes.tick_params(labelleft=True, labelbottom=True, labelright=False, labeltop=False)
    for axis in axes.xaxis, axes.yaxis:
        axis.label.set(size=LABEL_SIZE, color="black")
        axis.labelpad = 4
        axis.set_minor_locator(NullLocator())


def set_title(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="center", pad=6, size=LABEL_SIZE, color="black")


def write(axes: Axes, x: float, y: float, text: str, /, **style: object) -> None:
    """Write small text on a panel."""
    axes.text(x, y, text, size=SMALL_SIZE, color="black").update(style)


def style_artists(figure: Figure) -> None:
    """Set the font of every text in a finished figure, and switch off TeX and any effects."""
    for axes in figure.axes:
        # This makes the ticks exist. Any that are made later copy the look of the first.
        axes.get_xticklabels(), axes.get_yticklabels()
    for artist in figure.findobj():
        artist.set_path_effects([])
        artist.set_sketch_params(None)
        if isinstance(artist, Text):
            artist.set(family="DejaVu Sans", style="normal", variant="normal")
            artist.set(weight="normal", stretch="normal")
            # Dollar signs in a strategy's name are not mathematics, but a user may add some later.
            artist.set(usetex=False, parse_math="$" not in artist.get_text())


def picture(figure: Figure, suffix: str, dpi: int = 200) -> bytes:
    """The figure as SVG, PDF or PNG. The same results always give the same bytes."""
    buffer = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(suffix)
    figure.savefig(
        buffer, format=suffix, dpi=dpi, metadata=undated, facecolor="white", transparent=False
    )
    if suffix != "svg":
        return buffer.getvalue()
    # Matplotlib's own way to make these identifiers repeatable is a global setting.
    numbers: dict[bytes, int] = {}
    return _RANDOM_SVG_ID.sub(
        lambda match: b"id%d" % numbers.setdefault(match[0], len(numbers)), buffer.getvalue()
    )
