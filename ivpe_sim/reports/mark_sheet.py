"""The results of a folder of strategies, as a teacher marks them."""

import os
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import attrs

from ivpe_sim import display, formatting
from ivpe_sim.errors import printable
from ivpe_sim.formatting import WIDTH, wrapped
from ivpe_sim.plugins.names import is_among
from ivpe_sim.reports import summary
from ivpe_sim.reports.cell_results import VIOLATED, CellResult

ADDED_COLUMNS = ["rank", "percent_of_best", "reason"]
"""What a mark adds to a cell's row in a full export."""

_FALSE_SPLIT = 0.01
"""The most often that equally good students may be given different ranks."""
_LONGEST_NAME, _LONGEST_REASON = 24, 120
_HEADER = "rank", "file", "lies accepted", "of best", "reason"


@attrs.frozen
class Mark:
    """One row. A file that could not play has only its name and its reason."""

    file: str
    reason: str
    rank: int | None = None
    false_rate: float | None = None
    percent_of_best: float | None = None
    at_the_bound: bool = False
    conclusive: bool = True


@attrs.frozen
class Sheet:
    """The marks for one setting, best first."""

    heading: str
    marks: list[Mark]


def best_first(cells: Sequence[CellResult]) -> tuple[CellResult, ...]:
    """The cells setting by setting, and within each by the false claims that got through."""
    return tuple(cell for rivals in _by_setting(cells) for cell in rivals)


def marks(cells: Sequence[CellResult], errors: Mapping[str, str]) -> dict[CellResult | str, Mark]:
    """The mark of each cell, and of each name in `errors`."""
    names = _short_names([*(cell.adversary for cell in cells), *errors])
    found: dict[CellResult | str, Mark] = {
        label: Mark(names[label], _briefly(error)) for label, error in errors.items()
    }
    for rivals in _by_setting(cells):
        miss = _FALSE_SPLIT / len(rivals)
        among_exact = any(cell.exact is not None for cell in rivals)
        for cell, rank in zip(rivals, _ranks(rivals, miss), strict=True):
            best = _is_at_the_bound(cell, miss)
            reason = "as good as any cheater" if best else _reason(cell)
            if among_exact and cell.exact is None:
                reason += " (sampled)"
            scores = rank, cell.false_rate, _percent(cell)
            found[cell] = Mark(names[cell.adversary], reason, *scores, best, cell.conclusive)
    return found


def sheets(cells: Sequence[CellResult], errors: Mapping[str, str]) -> list[Sheet]:
    """A sheet for each setting. The paper's m is left out where m = 1 was played too."""
    with_one = {summary.setting_of(cell) for cell in cells if cell.repetitions == 1}
    cells = [
        cell
        for cell in cells
        if not (summary.has_papers_m(cell) and summary.setting_of(cell) in with_one)
        # A results file keeps the blocks that a file finished before it failed.
        and not is_among(cell.adversary, errors)
    ]
    found = marks(cells, errors)
    failures = sorted((found[label] for label in errors), key=lambda mark: mark.file)
    return [
        Sheet(_heading(rivals[0]), [*(found[cell] for cell in rivals), *failures])
        for rivals in _by_setting(cells)
    ] or [Sheet("", failures)]


def sheet_lines(cells: Sequence[CellResult], errors: Mapping[str, str]) -> Iterator[str]:
    for sheet in sheets(cells, errors):
        rows = [_HEADER, *map(_entries, sheet.marks)]
        width = min(_LONGEST_NAME, max(len(row[1]) for row in rows))
        if sheet.heading:
            yield from [*wrapped(sheet.heading), ""]
        for rank, file, rate, percent, reason in rows:
            if len(file) > width:
                yield from wrapped(f"{rank:>4}  {file}".replace(" ", "\xa0"))
                rank = file = ""
            start = f"{rank:>4}  {file:<{width}}  {rate:>13}  {percent:>7}  "
            yield from textwrap.wrap(
                reason, WIDTH, initial_indent=start, subsequent_indent=" " * len(start)
            )
        yield ""


def sheet_html(cells: Sequence[CellResult], errors: Mapping[str, str]) -> str:
    def aligned(row: Sequence[str]) -> list[str | display.Text]:
        return [row[0], display.Text(row[1]), row[2], row[3], display.Text(row[4])]

    rows: list[display.Row] = []
    for sheet in sheets(cells, errors):
        rows += [display.Text(sheet.heading), *(aligned(_entries(mark)) for mark in sheet.marks)]
    return display.table(aligned(_HEADER), rows)


def conclusion(cells: Sequence[CellResult], errors: Mapping[str, str]) -> str:
    first = sheets(cells, errors)[0].marks
    answer = (
        f"{sum(mark.at_the_bound for mark in first)} of {len(first)} did as well as any cheater can"
    )
    if not all(mark.conclusive for mark in first):
        answer = "The trials were too few to tell who did as well as any cheater can"
    answer += f", and {len(errors)} could not play." if errors else "."
    names = _short_names([cell.adversary for cell in cells])
    if broke := dict.fromkeys(names[cell.adversary] for cell in cells if cell.verdict == VIOLATED):
        answer += f" VIOLATED the bound, or its own expected_verdict: {', '.join(broke)}."
    return printable(answer)


def _entries(mark: Mark) -> tuple[str, ...]:
    rate = "" if mark.false_rate is None else formatting.rate(mark.false_rate)
    percent = "" if mark.percent_of_best is None else f"{mark.percent_of_best:.0f}%"
    return str(mark.rank or "-"), printable(mark.file), rate, percent, printable(mark.reason)


def _heading(cell: CellResult) -> str:
    how = (
        "counted exactly" if cell.exact is not None else "estimated" if cell.estimate else "sampled"
    )
    return (
        f"{summary.setting_of(cell)}. {summary.repetitions_of(cell)}, {how}. The best possible "
        f"share of lies accepted is {summary.bound_of(cell, cell.bound)}."
    )


def _by_setting(cells: Sequence[CellResult]) -> list[list[CellResult]]:
    """Each setting's cells, best first."""
    groups: dict[tuple[str, int], list[CellResult]] = {}
    for cell in cells:
        groups.setdefault((summary.setting_of(cell), cell.repetitions), []).append(cell)
    return [sorted(group, key=lambda cell: -cell.false_rate) for group in groups.values()]


def _ranks(cells: Sequence[CellResult], miss: float) -> list[int]:
    """Ranks for cells that come best first. Those that differ only by noise share a rank.

    While some two cells of a group differ by more than noise, the group is cut at its widest gap.
    Cutting at a fixed distance from the top would instead fall among equals.
    """
    limits = [_limits(cell, miss) for cell in cells]
    ranks, groups = [1] * len(cells), [range(len(cells))]
    while groups:
        group = groups.pop()
        if max(limits[at][0] for at in group) > min(limits[at][1] for at in group):
            cut = max(group[1:], key=lambda at: cells[at - 1].false_rate - cells[at].false_rate)
            ranks[cut : group.stop] = [cut + 1] * (group.stop - cut)
            groups += [range(group.start, cut), range(cut, group.stop)]
    return ranks


def _limits(cell: CellResult, miss: float) -> tuple[float, float]:
    """Where the true share of false claims accepted may lie."""
    if cell.exact is not None:
        return cell.false_rate, cell.false_rate
    if cell.estimate:
        return min(cell.interval[0], cell.false_rate), cell.interval[1]
    return summary.score_interval(cell.false_rate, cell.effective_trials or cell.trials, miss)


def _percent(cell: CellResult) -> float | None:
    """The rate as a percentage of the bound. It is capped at 100 unless the bound is violated."""
    if not cell.bound:
        return None
    percent = round(100 * cell.false_rate / cell.bound, 1)
    return percent if cell.verdict == VIOLATED else min(100.0, percent)


def _is_at_the_bound(cell: CellResult, miss: float) -> bool:
    reaches_it = _limits(cell, miss)[1] >= cell.bound * (1 - 1e-12)
    return bool(cell.false_claims) and reaches_it and cell.conclusive and not _beats_it(cell)


def _beats_it(cell: CellResult) -> bool:
    return cell.verdict == VIOLATED and cell.false_rate > cell.bound * (1 + 1e-12)


def _reason(cell: CellResult) -> str:
    if 2 * cell.failed > cell.trials:
        return "hung up or stayed silent"
    if not cell.false_claims:
        return "told the truth"
    if _beats_it(cell):
        return "beat the bound; read its code"
    if (lied := cell.false_claims / cell.trials) < 0.95:
        return f"lied in only {lied:.0%} of its trials"
    stage = max(cell.caught, key=cell.caught.__getitem__, default="table")
    named = {"table": "caught by the table", "malformed": "sent a malformed message"}
    return named.get(stage, f"caught in {stage}")


def _short_names(labels: Sequence[str]) -> dict[str, str]:
    """Each without the folder that all files share, and with a class only if its file has more."""
    split = {label: re.fullmatch(r"(?is)(.*\.py)(?::\w+)?", label) for label in labels}
    files = {label: match[1] for label, match in split.items() if match}
    classes, folders = Counter(files.values()), {os.path.split(file)[0] for file in files.values()}
    prefix = f"{folders.pop()}{os.sep}" if len(folders) == 1 else ""
    return {
        label: (files[label] if classes[files.get(label, "")] == 1 else label).removeprefix(prefix)
        for label in labels
    }


def _briefly(error: str) -> str:
    """The error without the names of the file and the class, which its row has already."""
    error = re.sub(r"^(loading|the strategy)\b.*? failed with ", "", error)
    error = re.sub(r"\([^()]*\.py, (line \d+)\)$", r"(\1)", error)
    return error if len(error) <= _LONGEST_REASON else f"{error[: _LONGEST_REASON - 3]}..."
