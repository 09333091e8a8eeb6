"""Files as people save them, and other libraries' objects."""

import contextlib
import subprocess
import sys
from pathlib import Path

import flint
import galois
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import ivpe_sim
from ivpe_sim import InputError, polynomial
from ivpe_sim.inputs.options import field_of, path_of
from ivpe_sim.inputs.polynomials import from_text
from ivpe_sim.inputs.reading import Reading

pytestmark = pytest.mark.filterwarnings("ignore:Read ")

EXPECTED = polynomial([3, -1, 0, 16], 97)
GROUPED = ["1,000,000", "-12,050", "1 000 000", "5, 1,000", "[1,000,000]", "[1 000 000]"]
SAME = [
    "3\n-1\n0\n16\n",
    "3, -1, 0, 16",
    "3;−1;0;0x10;",
    "  3 -1\t0   16  ".replace("\t", " "),
    "3\t-1\t0\t16",
    "3, -1, 0,\n16\n",
    "# mine\n3.0\n96\n+0\n1.600000000000000000e+01\n\n\n",
    "coefficient\n3\n-1\n\n0\n16\n",
    "3  # the constant\n-1\n0\n16\n",
    'My polynomial of week 3\n""\nCoefficients\n"3"\n"-1"\n"0"\n="16"\n',
    "Report 2026,,\n,,\n,degree,coefficient\n,0,3\n,1,-1\n,,\n,3,16\n",
    "sep=;\nCoefficient;Degree;note\n16,0;3;top\n3,0;0;\n-1,0;1;\n",
    ",coefficient\n0,3\n1,-1\n2,0\n3,16\n",
    "a0,a1,a2,a3\n3,-1,0,16\n",
    "x\n3\n-1\n0\n16\n",
    '[3, -1, 0.0, "0x10"]',
    '{"field": "97", "coefficients": ["3", "96", "0", "16"]}',
    '{"0": 3, "1": -1, "3": 16}',
    "16x^3 - x\n + 3\n",
]


@pytest.fixture
def read(tmp_path):
    def read(content, field=97, name="f.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return polynomial(str(tmp_path / name), field, **options)

    return read


@pytest.mark.parametrize("text", SAME)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_every_way_to_write_it_gives_one_polynomial(read, text, encoding, newline):
    assert read(text.replace("\n", newline).encode(encoding)) == EXPECTED


def test_a_title_in_a_legacy_code_page(read):
    assert read("Polynôme\n3\n-1\n0\n16".encode("cp1252")) == EXPECTED


def test_highest_degree_first(read):
    assert read("16 0 -1 3", order="highest") == EXPECTED
    assert read("degree,coefficient\n3,16\n1,-1\n0,3", order="highest") == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1\n1.23457E+18\n", "line 2: .*lost digits"),
        ("1\n12345678901234567168.0\n", "line 2: .*lost digits"),
        ("1\n1234567890123450000\n", "line 2: .*lost its digits"),
        ("2.5\n1\n", "line 1: '2.5' is not a whole number"),
        ("1;2,5;3", "line 1: '2,5' is not a whole number"),
        ("1,,3", "line 1: a cell is empty"),
        (",2,3", "line 1: a cell is empty"),
        ('coefficient\n1\n""\n3\n', "line 3: a cell is empty"),
        ("degree,coefficient\n0,1\n1,\n2,3\n", "line 3: a cell is empty"),
        ("degree,coefficient\n0,1\n0,2\n", "line 3: .*comes twice"),
        ("degree,coefficient\n0,1,500\n", "line 2: more cells"),
        ("degree\n0\n1\n", "no coefficients"),
        ("0,5\n1,3\n2,7\n", "line 1: cannot tell"),
        ("7\n2,5\n1\n", "line 2: cannot tell"),
        ("1,234,567\n2,345,678\n", "thousands separator"),
        *[(f"{number}\n", "thousands separator") for number in GROUPED],
        ("a0 = 1\na1 = 2\n", "line 1"),
        ("3O\n4\n", "line 1"),
        ("5\n1.000\n", "line 2: .*thousands separator"),
        ("a2,a1,a0\n1,2,3\n", "cannot tell"),
        ("1 2 3O\n5 6 7\n", "line 1"),
        ("coefficients 1 2 3\n4 5 6\n", "line 1"),
        ("i,j,coefficient\n0,0,5\n1,2,7\n", "column 2 has numbers too"),
        ("3 (a0)\n\n4\n", "line 1"),
        ("1\n#NV\n3\n", "line 2"),
        ("j,coefficient\n1,5\n2,7\n", "head it 'degree'"),
        ('{"coefficients": [1], "order": "highest"}', "unknown key 'order'"),
        ("coefficient\nthree\n5\n", "line 2: 'three'"),
        ("#N/A\n5\n", "line 1: '#N/A'"),
        ("NaN\n5\n", "line 1: 'NaN'"),
        ("1\n" + "9" * 5000, "line 2: .*1000 digits"),
        ("", "no coefficients"),
        ("[1, 2.5]", "coefficient 1: '2.5'"),
        ("[1, 1e18]", "lost digits"),
        ("[1, true]", "coefficient 1"),
        ("[[1, 2], [3]]", "same length"),
        ('{"0": 1,\n"1": 2,}', "not valid JSON at ',?}'"),  # Python 3.13 points at the comma.
        ("[" * 100_000 + "]", "nested too deeply"),
        ('{"field": 101, "coefficients": [1]}', "--field 101"),
        (b"PK\x03\x04\x14\0\0\0", "save a spreadsheet as CSV"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_doubt_is_an_error_and_never_another_polynomial(read, text, cause):
    with pytest.raises(InputError, match=rf"f\.csv: .*{cause}"):
        read(text)


def test_an_extension_field_reduces_nothing(read):
    with pytest.raises(InputError, match="line 2: '256' is no element"):
        read("1\n256\n", "2^8")


@pytest.mark.parametrize("name", ["x.txt", "f1", "ab", "my-poly", "data/f", "f (1).csv"])
def test_a_missing_file_is_not_taken_for_an_expression(name):
    with pytest.raises(InputError, match="No such file"):
        polynomial(name)


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "f+g").write_text("3 -1 0 16")
    assert polynomial("~/f+g", 97) == polynomial(Path("~/f+g"), 97) == EXPECTED
    ivpe_sim.init(EXPECTED, out="~/f.table")
    assert (tmp_path / "f.table").exists()
    assert path_of("~draft.csv") == Path("~draft.csv")


def test_npy_files(tmp_path):
    path = tmp_path / "f.npy"
    for dtype in ("i1", ">i8", "f8"):
        np.save(path, np.array([3, -1, 0, 16], dtype))
        assert polynomial(path, 97) == EXPECTED
    np.save(path, np.array([[1, 2, 3], [4, 5, 6]]))
    assert polynomial(path, 97) == polynomial("1 + 2x2 + 3x2^2 + x1(4 + 5x2 + 6x2^2)", 97)
    for array, cause in [
        (np.array([1, 2**64 - 2**32], float), "too large for a float"),
        (np.array([2**25], "f4"), "too large for a float"),
        (np.array([1, 2**70], object), "plain numbers"),
    ]:
        np.save(path, array)
        with pytest.raises(InputError, match=cause):
            polynomial(path)
    np.save(path, np.arange(100))
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(InputError, match="cut short"):
        polynomial(path)


def test_other_libraries_polynomials():
    x, y = sympy.symbols("x y")
    gf = galois.GF(97, compile="python-calculate")
    for value in [
        galois.Poly([16, 0, 96, 3], field=gf),
        gf([3, 96, 0, 16]),
        flint.nmod_poly([3, -1, 0, 16], 97),
        flint.fmpz_mod_poly_ctx(97)([3, -1, 0, 16]),
        sympy.Poly(16 * x**3 - x + 3, modulus=97),
    ]:
        assert polynomial(value) == EXPECTED
        with pytest.raises(InputError, match="over GF\\(97\\)"):
            polynomial(value, 101)
    for value in [flint.fmpz_poly([3, -1, 0, 16]), 16 * x**3 - x + 3, np.poly1d([16, 0, -1, 3])]:
        assert polynomial(value, 97) == EXPECTED
    assert polynomial(x * y**2 + 7, 97) == polynomial("x1*x2^2 + 7", 97)
    assert polynomial(sympy.Symbol("x2") ** 2 + 1) == polynomial("x2^2 + 1")
    with pytest.raises(InputError, match="whole coefficients"):
        polynomial(x / 2)


def test_an_extension_fields_polynomial_keeps_its_modulus():
    aes = galois.GF(2**8, irreducible_poly=0x11B, compile="python-calculate")
    assert polynomial(galois.Poly([200, 0, 7], field=aes)) == polynomial([7, 0, 200], "2^8:0x11b")
    context = flint.fq_default_ctx(3, 2)
    assert polynomial(flint.fq_default_poly_ctx(context)([2, context([1, 2])])) == polynomial(
        [2, 7], "3^2"
    )


@pytest.mark.slow
def test_neither_galois_nor_sympy_is_imported():
    code = (
        "import sys, ivpe_sim; ivpe_sim.run([1, 2], 3); print({'galois', 'sympy'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@given(
    st.lists(st.integers(-(2**70), 2**70).map(lambda n: n | 1), min_size=1),
    st.sampled_from(["\n", ", ", ";", " "]),
    st.sampled_from([str, hex]),
)
def test_any_list_survives_being_written_down(numbers, separator, spell):
    text = separator.join(map(spell, numbers))
    assert from_text(text, Reading(field_of(97))).coefficients.tolist() == [n % 97 for n in numbers]


@pytest.mark.slow
@settings(max_examples=1000)
@given(
    st.lists(
        st.sampled_from([*'019-.,;\n\t "[]{}():#xe^=', "degree", "coefficient"]), max_size=14
    ).map("".join)
)
def test_any_file_is_a_polynomial_or_an_input_error(text):
    # Refusing everything would pass the rest.
    assert from_text("1\n-1", Reading(field_of(97))).coefficients.tolist() == [1, 96]
    with contextlib.suppress(InputError):
        assert all(0 <= a < 97 for a in from_text(text, Reading(field_of(97))).coefficients)


@given(st.dictionaries(st.integers(0, 30), st.integers(-200, 200), min_size=1))
def test_files_of_terms_read_as_their_mappings_do(terms):
    pairs = "".join(f"{degree},{value}\n" for degree, value in terms.items())
    column = "".join(f"{value}\n" for value in terms.values())
    for text, values in [
        (f"degree,coefficient\n{pairs}", terms),
        (f"coefficient\n{column}", list(terms.values())),
    ]:
        plain, commented = (
            from_text(start + text, Reading(field_of(97))) for start in ("", "# comment\n")
        )
        assert plain == commented == polynomial(values, 97)
    assert plain.coefficients.tolist() == [value % 97 for value in terms.values()]
    assert polynomial(terms, 97) == polynomial({(k,): v for k, v in terms.items()}, 97)
