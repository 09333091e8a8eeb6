"""Coefficients in a text file or a spreadsheet's CSV: what each column means.

A column holds the coefficients, gives their degrees, numbers the rows, or holds notes. If one
could mean anything else, the file is refused.
"""

import bisect
import itertools
import re
from collections.abc import Sequence

import attrs

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.errors import InputError, quoted
from ivpe_sim.inputs import terms
from ivpe_sim.inputs.columns import Where, integers_of, labels_of
from ivpe_sim.inputs.files import headers
from ivpe_sim.inputs.files.grids import Grid, trimmed
from ivpe_sim.inputs.files.headers import COEFFICIENT, DEGREE, INDEX, NUMBER_LIKE, ROW_NUMBER, TERM
from ivpe_sim.inputs.numbers import refuse_thousands
from ivpe_sim.inputs.reading import Reading
from ivpe_sim.inputs.terms import Degree, start_of_count

_WITH_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}(,[0-9]{3})*|0")
"""A number as it would be written with thousands separators."""

Degrees = tuple[list[int], Sequence[Degree]]
"""The columns that give the degrees, and the degree of each row."""


def coefficients_in(grid: Grid, reading: Reading) -> Array | dict[Degree, int]:
    """The coefficients in the order written, or by degree if a column gives the degrees."""
    if not (columns := grid.filled()):
        raise InputError(f"{grid.where(0)}: a cell is empty; write 0 for a zero coefficient")
    if _is_title(grid, columns):
        grid = attrs.evolve(grid, header=[])
    if 1 < len(columns) <= len(grid.header) and headers.are_for_values_of_f(grid.header):
        raise InputError(
            f"{grid.where(0)}: by their header these are values of f at points, not its "
            "coefficients; interpolate first, or head the columns 'degree,coefficient'"
        )
    columns = _without_row_numbers(grid, columns, reading)
    named = grid.named(COEFFICIENT)
    is_named = len(named) == 1 and (len(columns) > 1 or grid.delimiter != " ")
    others = [column for column in columns if column not in named]
    if is_named and (degrees := _degrees(grid, others)):
        return _by_degree(grid, degrees, named[0], columns, reading)
    if not named and len(columns) == 2 and (degrees := _terms(grid, columns)):
        (values,) = set(columns) - set(degrees[0])
        return _by_degree(grid, degrees, values, columns, reading)
    if [name.removesuffix("s") for name in grid.header if name] in (["degree"], ["exponent"]):
        raise InputError(f"{grid.where(0)}: there are degrees but no coefficients")
    if len(columns) == 1:
        return _in_order(grid, grid.column(columns[0]), grid.where, reading)
    # One row of numbers is a list, unless its first number is an index.
    is_one_list = grid.is_one_row_of_numbers and grid.name(columns[0])
    if is_named and columns[-1] < len(grid.header) and not is_one_list:
        _refuse_terms_out_of_order(grid)
        _ignore(grid, others, reading)
        return _in_order(grid, grid.column(named[0]), grid.where, reading)
    return _flattened(grid, columns, reading)


def _is_title(grid: Grid, columns: list[int]) -> bool:
    """Whether the line above the data is only a title, whose words then have no say.

    That is so if the numbers can be read without it, unless it plainly names their columns.
    """
    header, has_rows = trimmed(grid.header), len(grid) > 1
    if len(grid.header) == 1 < len(columns):  # One name cannot head several columns.
        return True
    is_known = headers.are_column_names(header, every=True) or _is_index(grid, columns[0])
    if is_known or not grid.delimiter:  # A DataFrame or JSON has no titles.
        return False
    if columns == grid.named(COEFFICIENT)[:1]:  # Its other words stand over empty columns.
        return True
    only_numbers = all(map(NUMBER_LIKE.fullmatch, filter(None, next(grid.rows()))))
    has_name_for_each = grid.is_rectangular and len(header) == len(columns) > 1
    if not only_numbers or (has_rows and (len(columns) == 2 or has_name_for_each)):
        return False  # The rows look like a table, which cannot be read without its header.
    # Between spaces, the word "coefficients" alone is more likely part of a sentence.
    names_degrees = has_rows and (grid.named(DEGREE) or grid.named(INDEX))
    if grid.delimiter == " " and not names_degrees:
        return True
    return columns[-1] >= len(grid.header) or not (grid.named(COEFFICIENT) or grid.named(TERM))


def _without_row_numbers(grid: Grid, columns: list[int], reading: Reading) -> list[int]:
    """The columns, less an unnamed first one that only counts the rows."""
    first, *rest = columns
    beside_others = len(grid.header) > columns[-1] and (rest or len(grid) > 1)
    if _is_index(grid, first) and beside_others and start_of_count(grid.column(first)) is not None:
        reading.assume("The first column numbers the rows.")
        return rest or [first + 1]
    return columns


def _is_index(grid: Grid, column: int) -> bool:
    """Whether it has no name but all later columns do, as pandas and R write it."""
    later = trimmed(grid.header)[column + 1 :]
    return bool(later) and all(later) and not grid.name(column)


def _degrees(grid: Grid, columns: list[int]) -> Degrees | None:
    """The degrees from the columns headed `degree`, or else a column of terms, or else an index."""
    named = sorted(grid.named(DEGREE), key=grid.name)
    if headers.are_for_variables([*map(grid.name, named)]):
        exponents = [integers_of(grid.column(column), grid.where) for column in named]
        return named, list(zip(*exponents, strict=True))
    if not named and (found := _terms(grid, columns)):
        return found
    # An unnamed index gives degrees only if it has a 0. Otherwise it may be R's row numbers.
    unnamed = [n for n in columns[:1] if _is_index(grid, n) and "0" in grid.column(n)]
    named = named or grid.named(INDEX) or unnamed
    if len(named) != 1:
        return None
    cells = grid.column(named[0])
    return named, terms.exponents_of(cells) or integers_of(cells, grid.where)


def _terms(grid: Grid, columns: list[int]) -> Degrees | None:
    """The first column that spells out terms, or holds degrees under the header `term`."""
    for column in itertools.takewhile(lambda column: column < max(2, len(grid.header)), columns):
        cells, is_headed_term = grid.column(column), column in grid.named(TERM)
        if not all(map(str.isdecimal, cells)):
            if found := terms.exponents_of(cells, are_terms=is_headed_term):
                return [column], found
        elif is_headed_term and _may_be_degrees(cells) and not _index_may_be_degrees(grid):
            return [column], integers_of(cells, grid.where)
    return None


def _index_may_be_degrees(grid: Grid) -> bool:
    return any(_may_be_degrees(grid.column(index)) for index in grid.named(INDEX))


def _may_be_degrees(numbers: list[str]) -> bool:
    """Whether they all differ, and do more than count the rows."""
    return len(set(numbers)) == len(numbers) and start_of_count(numbers) is None


def _refuse_terms_out_of_order(grid: Grid) -> None:
    """Refuse to take the rows in order if a term that can be read gives its row another degree."""
    for cells in map(grid.column, grid.named(TERM)):
        if any(terms.degree_named_in(cell) not in (None, row) for row, cell in enumerate(cells)):
            each = (terms.exponents_of([cell], are_terms=True) for cell in cells)
            row = next((row for row, exponents in enumerate(each) if not exponents), 0)
            raise InputError(f"{grid.where(row)}: {quoted(cells[row])} is no term, such as x^2")


def _by_degree(
    grid: Grid, found: Degrees, values: int, columns: list[int], reading: Reading
) -> dict[Degree, int]:
    given_by, degrees = found
    if columns[-1] >= (width := max(len(grid.header), values + 1, given_by[0] + 1)):
        row = next(row for row, cells in enumerate(grid.rows()) if any(cells[width:]))
        raise InputError(
            f"{grid.where(row)}: more cells than the header; is a comma inside a number?"
        )
    # Beside `i` or `x^2`, a column of numbers may be another variable's degree.
    is_sure = any(len(grid.name(column)) > 1 for column in grid.named(DEGREE) + grid.named(INDEX))
    others = [column for column in columns if column not in (*given_by, values)]
    _ignore(grid, others, reading, even_numbers=is_sure)
    for column in given_by:
        is_stated = DEGREE.fullmatch(grid.name(column)) or TERM.fullmatch(grid.name(column))
        record = reading.note if is_stated else reading.assume
        record(f"{_column_name(grid, column)} gives the degrees.")

    labels = labels_of(grid.column(values), reading, grid.where).tolist()
    by_degree = dict(zip(degrees, labels, strict=True))
    # The loop is slow, so it runs only to find the row of a fault that is known to be there.
    if len(by_degree) < len(degrees) or (isinstance(least := min(degrees), int) and least < 0):
        seen = set()
        for row, degree in enumerate(degrees):
            if degree in seen or (isinstance(degree, int) and degree < 0):
                fault = "comes twice" if degree in seen else "is negative"
                raise InputError(f"{grid.where(row)}: the degree {quoted(degree)} {fault}")
            seen.add(degree)
    return by_degree


def _ignore(grid: Grid, columns: list[int], reading: Reading, even_numbers: bool = False) -> None:
    """Leave these columns out. Refuse one of signs, or of numbers unless `even_numbers` is set."""
    for column in columns:
        cells, name = grid.column(column), grid.name(column)
        # Under another name, a count from 1 might be the degrees.
        counts = start_of_count(cells) in ((0, 1) if ROW_NUMBER.fullmatch(name) else (0,))
        if not counts and not even_numbers and any(map(NUMBER_LIKE.fullmatch, cells)):
            raise InputError(
                f"{grid.where(0)}: column {column + 1} has numbers too; "
                "head it 'degree' if it holds the degrees, or remove it"
            )
        marks = set(cells) - {""}
        if marks & {"-", "−"} and marks <= {*"+-−"} and ("+" in marks or name.startswith("sign")):
            raise InputError(
                f"{grid.where(0)}: column {column + 1} holds signs; put each before its coefficient"
            )
        reading.assume(f"{_column_name(grid, column)} is ignored.")


def _column_name(grid: Grid, column: int) -> str:
    name = grid.name(column)
    return f"The column {quoted(name, 30)}" if name else f"Column {column + 1}"


def _flattened(grid: Grid, columns: list[int], reading: Reading) -> Array:
    """The cells of all rows as one list, unless the rows could as well be a table."""
    names = [name for name in grid.header if name]
    margin = columns[0] if len(grid) > 1 or names else 0
    cells: list[str] = []
    ends = []
    for row in grid.rows():
        cells += trimmed(row[margin:]) or [""]
        ends.append(len(cells))

    counts = [end - start for start, end in itertools.pairwise([0, *ends])]
    first_wide_row = grid.where(next((row for row, count in enumerate(counts) if count > 1), 0))
    unclear = InputError(
        f"{first_wide_row}: cannot tell what its columns mean; start the file with the header "
        "'degree,coefficient', or write one whole number a line"
    )
    # pandas calls columns 0, 1, … whatever they hold, so such names explain only a single row.
    numbered = [re.sub(r"\D", "", name) for name in names] == [str(n) for n in range(len(names))]
    is_table = len(grid) > 1 or (headers.are_column_names(names) and not numbered)
    if is_table and len(names) == len(columns):
        raise unclear
    if grid.delimiter in (",", " "):
        _check_thousands(grid, first_wide_row, reading)
    labels = _in_order(grid, cells, lambda at: grid.where(bisect.bisect(ends, at)), reading)
    if any(count < 3 for count in counts[:-1]):  # Pairs may be degrees and coefficients.
        raise unclear
    if len(grid) > 1 and grid.is_rectangular:
        reading.assume("The rows are one list; for several variables, use .npy or JSON.")
    return labels


def _check_thousands(grid: Grid, where: str, reading: Reading) -> None:
    """Refuse rows that are more likely long numbers, and warn if a single row may be one."""
    if all(_WITH_THOUSANDS.fullmatch(",".join(trimmed(row))) for row in grid.rows()):
        if len(grid) > 1:
            raise InputError(f"{where}: a list, or a thousands separator? Write digits only")
        reading.assume("The row is a list, and not one number with thousands separators.")
    try:
        refuse_thousands(",".join(grid.cells))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _in_order(grid: Grid, cells: list[str], where: Where, reading: Reading) -> Array:
    if grid.gap:
        reading.assume(f"Line {grid.gap} is empty and was skipped; write 0 for a zero.")
    return labels_of(cells, reading, where)
