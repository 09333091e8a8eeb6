"""A text file cut into a header and rows of cells. What the columns mean is decided elsewhere."""

import csv
import itertools
import re
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.errors import InputError, quoted
from ivpe_sim.inputs import notation
from ivpe_sim.inputs.files import headers
from ivpe_sim.inputs.files.headers import PADDING, Line
from ivpe_sim.inputs.numbers import refuse_ellipsis
from ivpe_sim.inputs.reading import Reading

_ERROR_CELL = re.compile(rf"#(?<!\S#){headers.ERROR_CODE}(?= *+(?:[,;\t|\n]|\Z))")
_LAYOUT = re.compile(
    r"""
    \n [ \t,;]*+ (?=[^0-9]) (?: sep=.* | ""(?:[,;\t]"")++ [,;\t]*+  # From spreadsheets.
    | (?=.*---) [-:\ ]*+ [|+] [-:|+\ ]*+  # The rule under a Markdown header.
    | Columns?\ [0-9].*+ (?= \s++ .*+ \s*+ (?:Col|\Z) )  # MATLAB's, if it wraps a single row.
    ) (?=\n|\Z)
    """,
    re.X,
)
"""Lines that have no cells."""
_ROW_OF_DOTS = re.compile(r"\n[ \t,;]*+[.…⋮][.…⋮ \t,;]*+\n")
_EMPTY_LINE = re.compile(rf"\n(?=[{PADDING}]*+\n)")
_HEADER_PREFIX = re.compile(r"^(columns?|fields?|format|header)\s*:\s*", re.I)


@attrs.frozen
class Grid:
    """A table of text. Its cells are in one flat list, which takes a third of the memory.

    Attributes:
        header: The names of the columns in lower case, if they have any.
        cells: Every cell, row after row.
        widths: For each row, its number of cells.
        lines: For each row, the number of its line.
        delimiter: What separates cells, or nothing if they did not come from a text file.
        gap: The number of the first empty line between rows, if there is one.
    """

    header: list[str]
    cells: list[str]
    widths: Array
    lines: Array
    delimiter: str = ""
    gap: int | None = None

    def __len__(self) -> int:
        return len(self.widths)

    @property
    def is_rectangular(self) -> bool:
        return bool(self.widths.min() == self.widths.max())

    @property
    def is_one_row_of_numbers(self) -> bool:
        return len(self) == 1 and all(map(headers.NUMBER_LIKE.fullmatch, filter(None, self.cells)))

    def rows(self) -> Iterator[list[str]]:
        ends = itertools.accumulate(map(int, self.widths), initial=0)
        return (self.cells[start:end] for start, end in itertools.pairwise(ends))

    def column(self, column: int) -> list[str]:
        """The cells of one column, with an empty one for each row that is too short."""
        if self.is_rectangular and column < self.widths[0]:
            return self.cells[column :: self.widths[0]]
        return [row[column] if column < len(row) else "" for row in self.rows()]

    def filled(self) -> list[int]:
        """The columns that have anything in them."""
        if all(self.cells):
            return list(range(self.widths.max()))
        return sorted({column for row in self.rows() for column, cell in enumerate(row) if cell})

    def name(self, column: int) -> str:
        return self.header[column] if column < len(self.header) else ""

    def named(self, pattern: re.Pattern[str]) -> list[int]:
        return [column for column, name in enumerate(self.header) if pattern.fullmatch(name)]

    def where(self, row: int) -> str:
        return f"{'line' if self.delimiter else 'row'} {self.lines[row]}"


def from_columns(columns: Mapping[str, list[object]]) -> Grid:
    """The grid of a DataFrame, or of a table in JSON."""
    heights = set(map(len, columns.values()))
    if len(heights) > 1 or not (height := heights.pop()):
        raise InputError("its columns must have the same number of rows, and at least one")
    cells = [str(cell) for row in zip(*columns.values(), strict=True) for cell in row]
    header = [name.lower() for name in columns]
    return Grid(header, cells, np.full(height, len(header)), np.arange(1, height + 1))


def from_text(text: str, head: str, reading: Reading) -> Grid:
    """The grid of a file, whose `head` is searched for a comment that names the columns."""
    text, is_series = headers.without_pandas_layout(text)
    headings, body, numbers = _headings_and_body(_without_layout(text))
    unquoted = re.sub(r'"[^"\n]*"', "", body)
    delimiter = next((mark for mark in ";\t,|" if mark in unquoted), " ")
    cells, widths = _split(body, delimiter, numbers)
    grid = Grid([], cells, widths, numbers, delimiter, _first_empty_line(text, numbers))
    header = _header(grid, headings, head, reading)
    return attrs.evolve(grid, header=[" ".join(header).strip(), "value"] if is_series else header)


def _without_layout(text: str) -> str:
    """The text with its comments, rules and other lines that have no cells left empty."""
    # A spreadsheet's #N/A is no comment, and inside quotation marks it is not taken for one.
    text = _ERROR_CELL.sub(r'"\g<0>"', text)
    text = _LAYOUT.sub("\n", "\n" + notation.without_comments(text))
    if dots := _ROW_OF_DOTS.search(text):
        refuse_ellipsis(dots[0])
    return text[1:]


def _headings_and_body(text: str) -> tuple[list[Line], str, Array]:
    """The headings, the other lines that are not empty, and the numbers of those lines."""
    lines = text.split("\n")
    filled = [*map(bool, map(str.strip, lines, itertools.repeat(PADDING)))]
    lines, numbers = [*itertools.compress(lines, filled)], 1 + np.flatnonzero(filled)
    start = zip(numbers[:1000].tolist(), lines, strict=False)  # No file has more headings.
    headings = headers.headings_of([*start])
    if len(lines) == len(headings):
        seen = [
            f"; line {at}, {quoted(line)}, is no row of numbers (above a list in brackets or an "
            "expression, begin each line with #)"
            for at, line in headings[-1:]
        ]
        raise InputError("".join(["there are no coefficients in it", *seen]))
    rows = map(str.strip, lines[len(headings) :], itertools.repeat(" \xa0"))
    return headings, "\n".join(rows), numbers[len(headings) :]


def _split(body: str, delimiter: str, numbers: Array | list[int]) -> tuple[list[str], Array]:
    """The cells of some lines, and how many each line has."""
    if '"' in body or (delimiter == " " and " " in body):
        cells, widths = _split_as_csv(body.split("\n"), delimiter, numbers)
    elif delimiter in body:
        marks = np.fromiter(map(str.count, body.split("\n"), itertools.repeat(delimiter)), np.int64)
        cells, widths = body.replace("\n", delimiter).split(delimiter), marks + 1
    else:
        cells, widths = body.split("\n"), np.ones(len(numbers), np.int64)
    return [*map(str.strip, cells)], widths


def _split_as_csv(
    lines: list[str], delimiter: str, numbers: Array | list[int]
) -> tuple[list[str], Array]:
    cells: list[str] = []
    widths: list[int] = []
    # A spare line at the end shows whether the last one leaves a quotation open.
    reader = csv.reader([*lines, "."], delimiter=delimiter, skipinitialspace=True)
    try:
        for row in itertools.islice(reader, len(lines)):
            if reader.line_num > len(widths) + 1:
                raise csv.Error("a quotation mark is not closed on its line")
            cells += row
            widths.append(len(row))
    except csv.Error as error:
        raise InputError(f"line {numbers[len(widths)]}: {error}") from None
    return cells, np.array(widths)


def _first_empty_line(text: str, numbers: Array) -> int | None:
    if numbers[-1] - numbers[0] < len(numbers):
        return None
    line, counted = 1, 0
    for match in _EMPTY_LINE.finditer(text):
        line, counted = line + text.count("\n", counted, match.end()), match.end()
        if line > numbers[0]:
            return line if line < numbers[-1] else None
    return None


def _header(grid: Grid, headings: list[Line], head: str, reading: Reading) -> list[str]:
    """The columns' names, from the last heading or from a comment that names them."""

    def names_in(line: str) -> list[str]:
        # A title may have a lone quotation mark, which would be an error in a row.
        closed = line.replace('"', "") if line.count('"') % 2 else line
        return [name.lower() for name in _split(closed.strip(" "), grid.delimiter, [1])[0]]

    first_row = next(grid.rows())
    line = headings[-1][1] if headings else ""
    header = names_in(line) if headings else []
    if [*filter(None, header)] == ["0"]:  # This is pandas' name for a column that has none.
        header[header.index("0")] = "value"
    is_plain_header = headers.are_column_names(header, every=True) and any(
        map(headers.COEFFICIENT.fullmatch, header)
    )
    if titles := headings[:-1] if is_plain_header else headings:
        reading.assume_headings([(at, text.strip(PADDING)) for at, text in titles])

    if not any(map(headers.COEFFICIENT.fullmatch, header)):
        for at, comment in reversed(notation.comments_in(head)):
            names = names_in(_HEADER_PREFIX.sub("", comment).replace('"', ""))
            if at < grid.lines[0] and _is_header(trimmed(names), first_row, grid.delimiter):
                if grid.is_one_row_of_numbers and not headers.identify_rows(names):
                    reading.assume(f"The row is a list, and line {at} is not its header.")
                    break
                reading.assume(f"The comment on line {at} is the header.")
                return names
    # R and pandas leave the header one short, quoted or indented, over their row numbers.
    is_set_off = line.startswith(('"', " ")) and grid.delimiter in " \t"
    return ["", *header] if is_set_off and len(header) + 1 == len(first_row) else header


def _is_header(names: list[str], row: list[str], delimiter: str) -> bool:
    """Whether a comment's words name the cells of a row, among them a coefficient or a term."""
    return (
        1 < len(names) in (len(row), len(trimmed(row)))
        and any(headers.COEFFICIENT.fullmatch(n) or headers.TERM.fullmatch(n) for n in names)
        and headers.are_column_names(names, every=delimiter == " ")
        and not headers.are_for_values_of_f(names)
    )


def trimmed(cells: list[str]) -> list[str]:
    """The cells without the empty ones at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
