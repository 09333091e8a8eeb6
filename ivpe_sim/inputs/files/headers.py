"""The lines above a spreadsheet's data, and the names that its columns go by."""

import itertools
import re

from ivpe_sim.inputs.terms import POWER, SUBSCRIPTED, is_term

Line = tuple[int, str]
"""A line's number and its text."""

PADDING = " \t,;\xa0"
ERROR_CODE = r"(?:(?-i:[A-Z][A-Z/0]+)[!?]?|#{3,})"
"""What follows the # in a spreadsheet's #N/A, #DIV/0! or ####."""
NUMBER_LIKE = re.compile(r"[-+−]?(0x[0-9a-f]+|[0-9.,]+(e[-+]?[0-9]+)?)", re.I)

# These match the names of columns in lower case, in English, German and similar languages.
COEFFICIENT = re.compile(r"([ck]oef|val).*|[ac](_?[\[({]?[ikn][\])}]?)?")
DEGREE = re.compile(r"(deg|grad|exp|pow|order).*")
TERM = re.compile(r"terms?|monomials?|basis")
INDEX = re.compile(r"index.*|[iknd]")
ROW_NUMBER = re.compile(r"|#|row.*|line|id|index|no\.?|unnamed: 0")

_POINT = re.compile(r"[xtz](_?[ikn])?|points?|inputs?|arg(ument)?s?")
_VALUE = re.compile(r"[yfp](_?[ikn])?|val.*|outputs?|results?")
_EVALUATION = re.compile(r"[a-z]\s*\(\w+\)|eval(s|uations?)?")
_ONE_COEFFICIENT = re.compile(r"[ck]oef\w*(?<!s)")
"""The singular heads a column, whereas `Coefficients` may also begin a title."""
_COLUMN_WORD = re.compile(r"(deg(ree)?|grad|exp(onent)?|pow(er)?|order|index|term)s?( of \w|_\w+)?")
"""This is stricter than `DEGREE`, which would also match a title such as `Experiment 1`."""
_NO_VALUE = re.compile(rf"#{ERROR_CODE}|nan?|n/a|inf(inity)?|null|none|true|false", re.I)
_WORD = re.compile(r"(?![a-f]+(?![^\W\d_]))[^\W\d_]{2,}", re.I)
"""Two or more letters that are not all hexadecimal digits."""
_DELIMITER = re.compile(r"[,;\t|]")
_SUM = re.compile(r"[^\s,;|]++(?: [-+] [^\s,;|]++)++")
_ENDS_IN_A_LIST = re.compile(r"(?:[\s,;:=]-?[0-9]++[,;]?){3}\Z")
_UNNAMED_COLUMNS = re.compile(
    r'(?:""|\| +)?([,;\t|] *)"?0"?(?: *\1"?1"?(?:\1.*)?|\1| \|)?\n[" |]*[0-9]'
    r"|  +0\n0 +\S+$"
)
"""The header that pandas gives to columns without names, and how the next line begins."""
_NAME_OF_INDEX = re.compile(r"\A( +[a-zA-Z].*)\n([a-zA-Z]\w*) +(?=\n)")
_SERIES_START = re.compile(r"0 {3,}\S+\n1 {3,}\S+$", re.M)
_SERIES_FOOTER = re.compile(r"\n(?:Name: .*, )?(?:Length: [0-9]+, )?dtype: \w+\s*\Z")
_LONGEST_LINE = 1 << 14
"""No heading is longer, so a row of a million numbers is judged by its start."""


def without_pandas_layout(text: str) -> tuple[str, bool]:
    """The text with its header on one line and no footer, and whether it shows a Series.

    pandas prints the name of an index a line below the other names, and a Series with no header.
    """
    if footer := _SERIES_FOOTER.search(text, max(0, len(text) - _LONGEST_LINE)):
        return text[: footer.start()], True
    if named := _NAME_OF_INDEX.match(text):
        return named.expand(r"\n\2\1") + text[named.end() :], False
    return text, bool(_SERIES_START.match(text))


def headings_of(lines: list[Line]) -> list[Line]:
    """The lines above the data: any titles, and then perhaps a header."""
    count, has_header = 0, False
    shortened = [(at, line[:_LONGEST_LINE]) for at, line in lines]
    pairs = itertools.pairwise([*shortened, (0, "")])
    for index, ((at, line), (next_at, below)) in enumerate(pairs):
        if not (cells := _cells(line.lower())):  # A quoted empty cell may lie above a header.
            continue
        if not has_header and _UNNAMED_COLUMNS.match(f"{line}\n{below}"):
            return lines[: index + 1]
        if not _has_text(line):
            break
        # A labelled list such as `f: 1 2 3` may go on in the next line.
        is_wrapped = next_at == at + 1 and _ENDS_IN_A_LIST.search(line.strip())
        if is_wrapped or _is_row(line, shortened[-1][1]):
            continue
        # A header makes headings of all the lines above it, even of one such as `2026,draft`.
        names = cells if len(cells) > 1 else cells[0].split()
        if any(map(COEFFICIENT.fullmatch, names)) or (count == index and not has_header):
            count = index + 1
            has_header |= any(map(_ONE_COEFFICIENT.fullmatch, cells))
    return lines[:count]


def _is_row(line: str, last: str) -> bool:
    """Whether a line with text in it is a row such as `x^2,3`, or a faulty one such as `3O`.

    A title may have numbers too, but not in the columns where the `last` line has them.
    """
    if _SUM.fullmatch(line.strip(PADDING)):
        return False
    line = re.sub(r"\([^()]*\)", "()", line)
    first = _cells(line)[0]
    if _is_number(first) or (re.match(r"[-+−]?[0-9]", first) and not _WORD.search(line)):
        return True
    is_delimited = bool(_DELIMITER.search(last))
    cells, row = (_DELIMITER.split(each) if is_delimited else each.split() for each in (line, last))
    pairs = zip(cells, row, strict=False)
    if not any(all(NUMBER_LIKE.fullmatch(cell.strip(' "')) for cell in pair) for pair in pairs):
        return False
    if is_delimited:
        return _has_text(last) or len(cells) == len(row)
    if len(cells) != len(row):
        return _has_text(last) and _is_number(cells[0])
    # `x^2 3` is a row even above `1 4`, but `Week 3` is a title.
    return _has_text(last) or all(is_term(cell) or _is_number(cell) for cell in cells)


def _has_text(line: str) -> bool:
    """Whether it has letters, apart from those of numbers such as 0xff and 1e+05."""
    words = re.findall(r'[^\s,;|"]+', line)
    return any(re.search(r"[^\W\d_]", word) and not _is_number(word) for word in words)


def _is_number(cell: str) -> bool:
    """Whether it is a number, or stands where one is missing, as `NaN` does."""
    return bool(NUMBER_LIKE.fullmatch(cell) or _NO_VALUE.fullmatch(cell))


def are_column_names(names: list[str], every: bool = False) -> bool:
    """Whether all are known names of columns. Without `every`, one unmistakable name will do."""
    conclusive = _COLUMN_WORD, _ONE_COEFFICIENT, _EVALUATION, POWER, SUBSCRIPTED
    known = (*conclusive, COEFFICIENT, ROW_NUMBER, _POINT, _VALUE, re.compile("[1ijkn]"))
    if all(any(pattern.fullmatch(name) for pattern in known) for name in names):
        return True
    return not every and any(pattern.fullmatch(name) for pattern in conclusive for name in names)


def are_for_variables(names: list[str]) -> bool:
    """Whether there are several that differ only in their last letter, as deg_x and deg_y do."""
    return len(set(names)) == len(names) > 1 and len({name[:-1] for name in names}) == 1


def identify_rows(names: list[str]) -> bool:
    """Whether some of these columns say which term a row is, or number the rows."""
    others = [name for name in names if not COEFFICIENT.fullmatch(name)]
    patterns = DEGREE, TERM, INDEX, ROW_NUMBER
    return are_for_variables(others) or any(p.fullmatch(name) for p in patterns for name in others)


def are_for_values_of_f(names: list[str]) -> bool:
    """Whether they head points and the values of f there, as `x,y` and `t,f(t)` do."""
    if any(re.match(r"[ck]oef|deg|exp|pow|term|=", name) for name in names):
        return False
    paired = any(map(_POINT.fullmatch, names)) and any(map(_VALUE.fullmatch, names))
    return paired or any(map(_EVALUATION.fullmatch, names))


def _cells(line: str) -> list[str]:
    """The cells that are not empty, whatever the delimiter."""
    return [cell for part in _DELIMITER.split(line) if (cell := part.strip().strip('"').strip())]
