"""How the trials ended: a bar for each cell, divided by the check that rejected them."""

from collections.abc import Sequence

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ivpe_sim.reports.cell_results import CellResult
from ivpe_sim.reports.figures import captions, factors, series, style
from ivpe_sim.reports.figures.layout import MAX_ROWS, Layout
from ivpe_sim.reports.figures.marks import COLOURS
from ivpe_sim.reports.figures.studies import Study


def caught(study: Study) -> Figure | None:
    counted = [point for point in study.points if not point.cell.estimate]
    rejected = [point for point in counted if point.cell.caught]
    if not rejected:
        return None
    families = factors.grouped(rejected, lambda point: point.cell.adversary).values()
    shown = [point for family in families for point in family][:MAX_ROWS]
    cells, names = [point.cell for point in shown], series.names_of(rejected, None)
    layout = Layout()
    (axes,) = layout.named_rows([[names[point] for point in shown]])
    colours = _colours(cells)
    for row, cell in enumerate(cells):
        _draw_bar(axes, row, cell, colours)
    rounds = [stage for stage in colours if stage.startswith("round")]
    # The blues of many rounds cannot be told apart, so the legend then gives only the two ends.
    unlisted = rounds[1:-1] if len(rounds) > 8 else []
    for stage, colour in colours.items():
        if stage not in unlisted:
            label = "caught by the table" if stage == "table" else stage
            label = f"caught in {stage}" if stage in rounds else label
            layout.symbols[label] = Patch(color=colour, linewidth=0)
    axes.set(xlabel="share of trials", xlim=(0, 1))
    axes.set_xticks([0, 0.25, 0.5, 0.75, 1], ["0", "25%", "50%", "75%", "100%"])

    total = len(study.points)
    notes = [
        *captions.failures(cells),
        *captions.left_out(total - len(counted), total, "whose coins were tilted for an estimate"),
        *captions.left_out(len(counted) - len(rejected), total, "in which nothing was rejected"),
        *captions.too_many(len(rejected) - len(shown), total),
    ]
    return study.finished(layout, shown, notes)


def _draw_bar(axes: Axes, row: int, cell: CellResult, colours: dict[str, str]) -> None:
    counts = cell.caught | {"failed": cell.failed, "accepted": cell.accepted}
    left = 0.0
    for stage, colour in colours.items():
        if share := counts.get(stage, 0) / cell.trials:
            axes.barh(row, share, 0.8, left, color=colour, linewidth=0, label=stage)
        if share >= 0.07:  # A narrower part has no room for its number.
            text = ">99%" if 0.995 <= share < 1 else f"{share:.0%}"
            style.write(axes, left + share / 2, row, text, ha="center", va="center_baseline")
        left += share


def _colours(cells: Sequence[CellResult]) -> dict[str, str]:
    """The colour of each way in which some trial ended. Later rounds are a darker blue."""
    ends = {stage for cell in cells for stage in cell.caught}
    ends |= {name for name in ("failed", "accepted") if any(getattr(c, name) for c in cells)}
    levels = range(1, max(cell.rounds for cell in cells) + 1)
    rounds = [stage for level in levels if (stage := f"round {level}") in ends]
    blues = {
        stage: to_hex(colormaps["Blues"](0.25 + 0.4 * place / max(1, len(rounds) - 1)))
        for place, stage in enumerate(rounds)
    }
    others = {"table": "#8FD1B4", "malformed": COLOURS[3], "failed": "0.85", "accepted": COLOURS[1]}
    return blues | {stage: colour for stage, colour in others.items() if stage in ends}
