"""Words above the numbers may bring a warning, but they neither refuse a file nor change it."""

import pytest

import ivpe_sim
from ivpe_sim import polynomial

F = [6, 5, 2, 7]
TITLES = [
    "Sample polynomial",
    "V1",
    "Column1",
    "Week 3",
    "Week 3, 2026",
    "2026 results",
    "256-bit key",
    "p = 97",
    "AES",
    "n",
    "BCH(15,7) code",
    "RS(255,223,33)",
    "[7,4] Hamming code",
    "{note: draft}",
    '5" disk',
    "Evaluations",
    "Experiment 1",
    "Terms",
    "True polynomial",
    "Coefficients, degree 3",
    "Degree 3 coefficients",
    "My first test polynomial",
    "f(x) = 7x^3 + 2x^2 + 5x + 6",
    "7x^3 + 2x^2 + 5x + 6",
    "Coefficients\nV1",
    "Notes\n[1] The first source",
    "Descending factorial",
    "converted from MATLAB (highest degree first) to lowest first",
]
BODIES = [
    "6\n5\n2\n7\n",
    "6,,\n5,,\n2,,\n7,,\n",
    "6,5,2,7\n",
    "6 5 2 7\n",
    "degree,coefficient\n3,7\n0,6\n1,5\n2,2\n",
    "degree coefficient\n3 7\n0 6\n1 5\n2 2\n",
]


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (path := tmp_path / "f.csv").write_text(text, "utf-8")
        return path

    return saved


@pytest.mark.parametrize("title", TITLES)
def test_a_title_is_skipped_with_a_warning(saved, title):
    for body in BODIES:
        with pytest.warns(UserWarning, match="is a heading"):
            assert polynomial(saved(f"{title}\n{body}")) == polynomial(F)


@pytest.mark.parametrize("title", ["Sample polynomial", "BCH(15,7) code", "Week 3\n\nMy notes"])
@pytest.mark.parametrize(
    "body",
    [
        "[6, 5, 2, 7]",
        "f = numpy.array([6, 5,\n  2, 7])",
        "f(x) = 7x^3 + 2x^2\n + 5x + 6\n",
        '{"0": 6, "1": 5, "2": 2, "3": 7}',
    ],
)
def test_a_title_may_stand_above_any_form(saved, title, body):
    with pytest.warns(UserWarning, match="is a heading"):
        assert polynomial(saved(f"{title}\n{body}")) == polynomial(F)


@pytest.mark.parametrize(
    "title", ["A+B", "a+b", "f = g + h", "C++", "--- data ---", "*** data ***"]
)
def test_signs_in_a_title_do_not_join_it_to_a_lone_constant(saved, title):
    with pytest.warns(UserWarning, match="is a heading"):
        assert polynomial(saved(f"{title}\n6\n")) == polynomial([6])


@pytest.mark.parametrize("comment", ["coeff, ascending", "c, value", "a0, c", "coefficient, x"])
def test_one_row_stays_a_list_under_a_comment_that_names_no_degrees(saved, comment):
    with pytest.warns(UserWarning, match="is a list"):
        assert polynomial(saved(f"# {comment}\n6, 5\n")) == polynomial([6, 5])


@pytest.mark.filterwarnings("ignore:Read ")
@pytest.mark.parametrize("title", [*TITLES, "degree", "input values", "x y"])
def test_a_comment_is_skipped(saved, title):
    comment = "".join(f"# {line}\n" for line in title.split("\n"))
    for body in [*BODIES, "[6, 5, 2, 7]"]:
        assert polynomial(saved(comment + body)) == polynomial(F)
    assert polynomial(saved(comment + "6 5")) == polynomial([6, 5])


@pytest.mark.parametrize(
    ("text", "coefficients", "assumption"),
    [
        ("l2\n5\n", [5], "'l2', is a heading"),
        ("3\n-1\n\n16", [3, -1, 16], "Line 3 is empty"),
        ("100,200,300", [100, 200, 300], "thousands separators"),
        ("1,234,567", [1, 234, 567], "thousands separators"),
        ("coefficient\n1 234 567", [1, 234, 567], "thousands separators"),
        ("007,020", [7, 20], "leading zeros"),
        (",value\n0,4\n1,2\n", [4, 2], "numbers the rows"),
        ("name,coefficient\na,1\nmine,2\n", [1, 2], "'name' is ignored"),
        ("coefficient,note\n3,x^2\n2,mine\n", [3, 2], "'note' is ignored"),
        ("# MATLAB lists the highest degree first\n3 2 4", [3, 2, 4], "--order highest"),
        ("3  # x^2\n2  # x\n4\n", [3, 2, 4], "--order highest"),
        ("[\n  3,  # x^2\n  2,  # x\n  4,\n]", [3, 2, 4], "--order highest"),
    ],
)
def test_an_assumption_is_a_warning_at_the_callers_line(saved, text, coefficients, assumption):
    with pytest.warns(UserWarning, match=assumption) as caught:
        assert ivpe_sim.run(saved(text), 1, repetitions=1).value == sum(coefficients)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "6\n5\n2\n7\n",
        "coefficient\n6\n5\n2\n7\n",
        "# mine\n6  # constant\n5  # x\n2  # x^2\n7  # x^3\n",
        "degree,coefficient\n3,7\n0,6\n1,5\n2,2\n",
        "7t^3 + 2t^2 + 5t + 6",
    ],
)
def test_a_file_that_leaves_nothing_open_brings_no_warning(saved, text):
    assert polynomial(saved(text)) == polynomial(F)
