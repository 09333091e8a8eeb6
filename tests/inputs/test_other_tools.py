"""Polynomials as other tools print them, and the line that says what a file was read as."""

import logging
import tracemalloc

import pytest

import ivpe_sim
from ivpe_sim import InputError, polynomial
from ivpe_sim.cli.main import exit_status
from ivpe_sim.inputs import columns

pytestmark = pytest.mark.filterwarnings("ignore:Read ")

F = [4, 2, 3]
SPELLINGS_OF_F = [
    "3*t^2 + 2*t + 4",
    "# my polynomial\n3*x^2 + 2*x + 4\n",
    "// Magma\nf := 3*x^2 + 2*x + 4;\n",
    "g(t) = 3t^2 + 2t + 4  # mine",
    "poly =\n  3*z**2 +\n  # the rest\n  2*z + 4",
    "%1 = 3*x^2 + 2*x + 4",
    "3x^2 + 2x\n+4",
    "Poly(3x^2 + 2x + 4, GF(97))",
    "f(size) = 3 size^2 + 2 size + 4",
    "Poly(3*y**2 + 2*y + 4, y, domain='ZZ')",
    "Poly(3*x**2 + 2*x + 4, x, modulus=97)",
    "Mod(3, 97)*x^2 + Mod(2, 97)*x + Mod(4, 97)",
    "3x^2 + 2x + 4 (mod 97)",
    r"3 \cdot x^{2} + 2\,x + 4",
    r"$p(\alpha) = \alpha \left(3 \alpha + 2\right) + 4$",
    "\\[\n3 \\times X^{2} + 2 X + 4 \\pmod{97}\n\\]",
    "3λ² + 2λ + 4",
    "4.0 + 2.0·x + 3.0·x²",
    "t(3t + 2) + 4",
    "f := 3*x^2+2*x+4:",
    "Out[1]= 4 + 2 x + 3 x^2",
    "(* mine *)\nf[t_] := 4 + 2 t + 3 t^2",
    "poly f = 3*x^2+2*x+4;",
    "3*x.^2 + 2.*x + 4; % MATLAB",
    "Polynomial(4 + 2*x + 3*x^2)",
    "3*x^2 + 2*x + 1\\\n    01",
    '"3*x^2 + 2*x + 4"',
    "########\n#TODO\n3*x^2 + 2*x + 4",
    r"\begin{equation}3 x^{2} + 2 x + 4\end{equation}",
]
LISTS_OF_F = [
    "[4 2 3]",
    "[4, 2, 0x3]",
    "[4. 2.\n 3.]",
    "(4, 2, 3,)",
    "{4, 2, 3}",
    "[4; 2; 3]",
    "['4', '2', '0x3']",
    "# mine\ncoeffs = [\n  4,  # first\n  2,\n  3,\n];",
    "array([4, 2, 3], dtype=uint64)",
    "np.array([4., 2., 3.])",
    "[np.int64(4), np.int64(2), np.int64(3)]",
    "f <- c(4, 2, 3)",
    "GF([4, 2, 3], order=97)",
    "[Mod(4, 97), Mod(2, 97), Mod(3, 97)]",
    "{0: 4, 2: 3, 1: 2}",
    '{"comment": "no. # 3 // descending", "coefficients": [4, 2, 3]}',
    "[1] 4 2\n[3] 3\n",
    "c(4L, 2L, 3L)",
    "Out[3]: array([4, 2, 3])",
    "UInt8[0x04, 0x02, 0x03]",
    "let f = vec![4u64, 2, 3_u64];",
    "const F: [u64; 3] = [4, 2, 3];",
    "static const uint64_t f[] = {4ULL, /* x */ 2ULL, 0x3ULL};",
    "f := [...]uint64{4, 2, 3}",
    "[\n  4,  // x^0\n  2,  // x^1\n  3,  // x^2\n]",
    "[ 1\\\n01, 2, 3 ]",
    "poly1d([3, 2, 4])",
    "Polynomial([4., 2., 3.], domain=[-1.,  1.], window=[-1.,  1.], symbol='x')",
    "{'degree': [2, 0, 1], 'coefficient': [3, 4, 2]}",
    '[{"degree": 2, "coef": 3}, {"coef": 4, "degree": 0}, {"degree": 1, "coef": 2}]',
    '{"degree": {"0": 2, "1": 0, "2": 1}, "coefficient": {"0": 3, "1": 4, "2": 2}}',
    '{"coefficient": {"2": 3, "0": 4, "1": 2}}',
]
SPREADSHEETS_OF_F = [
    "degree coefficient\n2 3\n1 2\n0 4\n",
    "term,coefficient\nx^2,3\nx^1,2\nx^0,4\n",
    "coefficient;monomial\n3;t**2\n4;1\n2;t\n",
    "x² 3\nx 2\n1 4\n",
    "x^2,3\nx^1,2\nx^0,4\n",
    "name,value\na2,3\na1,2\na0,4\n",
    "term,coefficient\nquadratic,3\nlinear,2\nconstant,4\n",
    "power,coefficient\nx^2,3\nx,2\n1,4\n",
    "4  # constant\n2  # x\n3  # the x^2 term\n",
    "# degree,coefficient\n0,4\n1,2\n2,3\n",
    "# coefficient exponent\n# made today\n3.0e+00 2.0e+00\n2.0e+00 1.0e+00\n4.0e+00 0.0e+00\n",
    "# my test polynomial\n4 2 3\n",
    "# a b c\n4 2 3\n",
    ",0\n0,4\n1,2\n2,3\n",
    '"","x"\n"1",4\n"2",2\n"3",3\n',
    '"x"\n"1" 4\n"2" 2\n"3" 3\n',
    "   coefficient\n0            4\n1            2\n2            3\n",
    "0    4\n1    2\n2    3\ndtype: int64\n",
    ",index,degree,coefficient\n0,7,2,3\n1,8,1,2\n2,9,0,4\n",
    "f(x) = 3x^2 + 2x + 4\n4\n2\n3\n",
    "index,term,coefficient\n0,x^2,3\n1,x,2\n2,1,4\n",
    "term,coefficient\nx2,3\nx1,2\nx0,4\n",
    "term,coefficient\n2,3\n1,2\n0,4\n",
    "# columns: degree, coefficient\n2,3,\n1,2,\n0,4,\n",
    '"","V1"\n"1",4\n"2",2\n"3",3\n',
    "   0\n0  4\n1  2\n2  3\n",
    ", 0\n0, 4\n1, 2\n2, 3\n",
    ",x,\n1,4,\n2,2,\n3,3,\n",
    "(1) My polynomial\n4\n2\n3\n",
    "f(x)\n4\n2\n3\n",
    "f(x) = 3x^2 + 2x + 4\n4 2 3\n",
    "Title: [draft]\n4\n2\n3\n",
    " 4\n2 \n3\n",
    "0    4\n1    2\n2    3\n",
    ",0\n2,3\n1,2\n0,4\n",
    "        coefficient\ndegree             \n2                 3\n0                 4\n1    2\n",
    "|    |   0 |\n|---:|----:|\n|  0 |   4 |\n|  1 |   2 |\n|  2 |   3 |\n",
    "| degree | coefficient |\n|---|---|\n| 2 | 3 |\n| 1 | 2 |\n| 0 | 4 |\n",
    "note,value\nfirst,4\nsecond,2\n,3\n",
    "i,a[i]\n2,3\n1,2\n0,4\n",
    "index,coefficients,term\n2,3,75\n0,4,4\n1,2,10\n",
    "index,coefficients,term\n0,4,4\n1,2,4\n2,3,12\n",
    "index,coefficients,term\n0,3,2\n1,2,1\n2,4,0\n",
    "index,coefficient,term\n2,3,x^2\n0,4,1\n1,2,x\n",
    "term coefficient power\nx^2 3 2\nx 2 1\n1 4 0\n",
    "term,coefficient\nconstant,4\nfirst,2\nsecond,3\n",
    "index,coefficient,term\n0,4,4\n1,2,2x\n2,3,3x^2\n",
    "coefficient,basis\n4,monomial\n2,monomial\n3,monomial\n",
]


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (path := tmp_path / "f.txt").write_text(text, "utf-8")
        return path

    return saved


@pytest.mark.parametrize("text", SPELLINGS_OF_F + LISTS_OF_F + SPREADSHEETS_OF_F)
def test_files_as_tools_print_them(saved, text):
    assert polynomial(saved(text), 97) == polynomial(F, 97)


@pytest.mark.parametrize("text", SPELLINGS_OF_F)
def test_an_expression_reads_inline_as_from_a_file(text):
    assert polynomial(text, 97) == polynomial(F, 97)


@pytest.mark.parametrize(
    ("text", "field", "x", "value"),
    [
        ("# degree,coefficient\n7,4\n", None, 5, 312500),
        ("10x + 3\n", None, 5, 53),
        ("x*y + 1\n", None, "5,2", 11),
        ("3 \\cdot x^{2} + 14\n", None, 5, 89),
        ("x_{1} x_{2} + 1\n", None, "5,2", 11),
        ("coefficient\n1e+05\n2\n", None, 5, 100010),
        ("1.5e+07\n1\n", None, 5, 15000005),
        ("Mod(3, 97)*x^2 + Mod(14, 97)\n", 97, 5, 89),
        ("Poly(3x^2 + 2x + 4, GF(7))", None, 5, 89 % 7),
        ("Poly(x + 1, GF(2^8))", "2^8:0x11b", 5, 4),
        ("3x^2 + 2x\n-4\n", None, 5, 81),
        ("b^2 + 10a", None, "5,2", 54),
        ("2xy^2 + x", None, "5,2", 45),
        ("x0^2 + x1", None, "5,2", 27),
        ("f(y, x) = y^2 + x", None, "5,2", 27),
        ("f(x, y) = y^3", None, "5,2", 8),
        ("term,coefficient\nx*y,3\ny^2,1\n1,4\n", None, "5,2", 38),
        ("[[1 2]\n [3 4]]", None, "5,2", 60),
        ("term,coefficient\ny,3\nx,2\n", None, "5,2", 16),
        ("# expected values\n4 2\n", None, 5, 14),
        ("id degree coefficient\n1 2 3\n", None, 5, 75),
        ("f := 7;", None, 5, 7),
        ("f(x) = 7.0", None, 5, 7),
        ("x1.^2 + x2.*1", None, "5,2", 27),
        ("x(1)^2 + x(2)", None, "5,2", 27),
        ("f(x, a) = a*x + a", "2^8", "1,7", 0),
        ("deg_y,deg_x,coefficient\n0,2,3\n1,0,10\n", None, "5,2", 95),
        ("p =\n Columns 1 through 3\n\n  4  2  3\n\n Column 4\n\n  1\n", None, 5, 214),
    ],
)
def test_the_value_of_a_file(saved, text, field, x, value):
    assert ivpe_sim.run(saved(text), x, field=field, repetitions=1).value == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("    2\n-3 x + 2 x + 4\n", "line 1 seems to hold the exponents"),
        ("2\n-3 x + 2 x + 4\n", "line 1 seems to hold the exponents"),
        ("# SymPy\n   3      2\n3⋅t  + 2⋅t  + 4\n", "line 2 seems to hold the exponents"),
        ("[17293822564807700000, 9876543210987650000]", "lost its digits"),
        ('{"0": 17293822564807700000}', "lost its digits"),
        ('{"900": 17293822564807700000}', "lost its digits"),
        ("1.23457E+11\n", "lost digits"),
        ("x,value\n0,4\n1,9\n2,89\n", "values of f"),
        ("# x y\n0 4\n1 9\n", "cannot tell what its columns mean"),
        (",t,f(t)\n0,5,4\n", "values of f"),
        ("f(5) = 89\n", "value of a polynomial at '5'"),
        ("# a2,a1,a0\n3,2,4\n", "line 1 says .*--order highest"),
        ("# x^2 x 1\n3 2 4\n", "line 1 says .*--order highest"),
        ("Order: descending.\n3\n2\n4\n", "line 1 says .*--order highest"),
        ("# highest degree first\n3\n2\n4\n", "line 1 says .*--order highest"),
        ("# descending powers\n[3, 2, 4]\n", "line 1 says .*--order highest"),
        ("term,coefficient\nsquare,3\nconstant,2\n", "line 2: 'square'"),
        ("# x1,x2,coefficient\n1,2,5\n", "cannot tell what its columns mean"),
        ("2\n-3 x + 4\n", "line 1 seems to hold the exponents"),
        ("term,coefficient\nx^2,3\nx,2\nTotal,5\n", "line 4: 'Total' is no term"),
        (",x\n1,\n2,\n", "line 2: a cell is empty"),
        ("# degree,coefficient\n0,\n1,\n", "line 2: a cell is empty"),
        ("sign,coefficient\n+,4\n-,2\n", "holds signs"),
        ("term,coefficient\nx^2,3\nx^2,4\n", "line 3: .*comes twice"),
        ('coefficient,note\n4,"open\n2,b\n3,c\n', "line 2: a quotation mark is not closed"),
        ("f = 3x+1\ng = 2x+1\n", "line 2, .* begin each line with #"),
        ("degree,coefficient\n[[0,1],[1,2]]", "line 2: "),
        ("x^3,x^2,x,constant\n7,3,2,4\n", "line 1 says .*--order highest"),
        ('"x2","x1","x0"\n3,2,4\n', "line 1 says .*--order highest"),
        ("Highest degree first\n[3, 2, 4]\n", "line 1 says .*--order highest"),
        ("coefficient\n3O\n", "line 2: '3O'"),
        ("1 + x + O(x^5)", "'O' seems to be a function"),
        ("sin(x) + 1", "'sin' is neither a number nor a variable"),
        ("f(x) = a*x + 1", "'a' is not among the variables"),
        ("Poly(x + 1, GF(97))", r"over GF\(97\), not GF\(goldilocks\)"),
        ("Mod(1, 5)*x + Mod(1, 7)", r"over GF\(5\)"),
        ("[  0   1   2 ... 997 998 999]", r"printed with '\.\.\.'"),
        ("Poly([3, 2, 4], x)", "what 'Poly' makes of its numbers"),
        ("Polynomial([4., 2.], domain=[0., 2.], window=[-1., 1.])", "followed by ', domain"),
        ("vec![7; 3]", "3 copies"),
        ("coefficients_descending = [3, 2, 4]", "line 1 says 'descending'"),
        ("0    0\n    ..\n99  99\nLength: 100, dtype: int64", r"printed with '\.\.\.'"),
        ("4\n⋮\n3\n", r"printed with '\.\.\.'"),
        (r"1 + x + \dots + x^9", r"printed with '\.\.\.'"),
        ("p =\n\n  1.0e+05 *\n\n  4.0000  2.0000  3.0000\n", "line 3: '\\*' is not a number"),
        ("7    4\ndtype: int64\n", "head it 'degree'"),
        ('"","x"\n"1",4\n"3",3\n', "cannot tell what its columns mean"),
        ('{"degree": [0, 0], "coefficient": [1, 2]}', "row 2: .*comes twice"),
        ('{"degree": [0], "coefficient": [1, 2]}', "same number of rows"),
        (" 2\nα  + β\n", "line 1 seems to hold the exponents"),
        ("x^2 + 3 // 2", "found '/'"),
        ("3*pow(x, 2)", "'pow' is neither"),
        ("sqrt(2)*x", "'sqrt' seems to be a function"),
        ("coefficient\n1.23e+08\n", "line 2: .*may have lost digits.*scipen"),
        ("[1 2; 3 4]", "'1 2' is not a number"),
        ("[1 000, 2 000]", "thousands separator"),
        ("[1,000, 2]", "thousands separator"),
        ("[(0, 4), (1, 2)]", "brackets of another kind"),
        ("[4, 2, 3", "closing bracket"),
        ("[4, 2] [3]", "one list"),
        ("[4,, 3]", "coefficient 1: a cell is empty"),
        ("[1] 4 2\n[9] 3\n", "follows 2 entries"),
        ("04\nff\n", "line 2: .*write 0x"),
    ],
)
def test_a_refusal_names_the_true_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        polynomial(saved(text), "goldilocks")


@pytest.mark.parametrize("text", ["(α + 1)x^2 + (α)x", "(z8 + 1)*x^2 + z8^2"])
def test_a_fields_generator_is_not_taken_for_a_variable(text):
    assert len(polynomial(text, 97).shape) == 2
    with pytest.raises(InputError, match=r"may be the generator of GF\(2\^8\)"):
        polynomial(text, "2^8")


def test_a_second_sum_never_multiplies_the_first(saved):
    for source in "x + 1\nx + 2", saved("x + " * 20_000 + "1\nx + 2"):
        with pytest.raises(InputError, match=r"breaks only at a \+ or -, and not before 'x \+ 2'"):
            polynomial(source)


def test_a_comment_about_the_order_is_met_by_the_option(saved):
    for text in "# highest degree first\n3\n2\n4\n", "3  # x^2\n2  # x\n4\n":
        assert polynomial(saved(text), order="highest") == polynomial(F)


@pytest.mark.parametrize(
    ("text", "field", "echo"),
    [
        ("0\n4\n2\n3\n", 97, "as 4x + 2x^2 + 3x^3 (3 terms, d = 4, GF(97)). The lowest degree"),
        ("index,coefficient\n1,4\n2,2\n3,3\n", 97, "as 4x + 2x^2 + 3x^3 (3 terms, d = 4"),
        ("index,coefficient\n1,4\n", 97, "The column 'index' gives the degrees."),
        ("3 97  4 2 3\n", 97, "3 + 4x^2 + 2x^3 + 3x^4 (4 terms, d = 5"),
        (f"{4:064}\n{10:064}\n", "bn254", "4 + 10x (2 terms"),
        (f"{4:064}\n{10:064}\n", "bn254", "leading zeros are decimal"),
        ("\n".join(map(str, range(1, 91))), 97, "1 + 2x + 3x^2 + ... + 89x^88 + 90x^89 (90 terms"),
        ("t^(2^40) + s", 97, "as x1 + x2^1099511627776 (2 terms"),
        ("t^2 + s", 97, "x1, x2 stand for s, t."),
        ("Week\x1b three\n5\n", 97, "Line 1, 'Week\\x1b three', is a heading."),
        ("1\n" + "0\n" * 200 + "5\n0\n", 97, "as 1 + 5x^201 (2 terms, d = 203"),
        ("1.5e+07\n1\n", 97, "Numbers such as 1.5e+07 are exact."),
        ("0*x", 97, "as 0 (0 terms"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_the_echo_shows_what_was_read(saved, caplog, text, field, echo):
    caplog.set_level(logging.INFO, "ivpe_sim")
    polynomial(saved(text), field)
    (line,) = caplog.messages
    assert echo in line
    assert line.isprintable()


@pytest.mark.parametrize(
    "command",
    [
        "run --poly f.txt --x 5",
        "demo --poly f.txt --x 5",
        "plan --poly f.txt",
        "init --poly f.txt --out f.table",
        "experiment spec.toml",
    ],
)
def test_each_command_echoes_once(saved, tmp_path, monkeypatch, caplog, command):
    saved("4\n2\n3\n")
    spec = 'poly = "f.txt"\nfield = [97, 101]\nadversary = "honest"\ntrials = 5\nrepetitions = 1'
    (tmp_path / "spec.toml").write_text(spec)
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "ivpe_sim")
    assert exit_status(command.split()) == 0
    assert caplog.text.count("Read f.txt as 4 + 2x + 3x^2 (3 terms") == 1


@pytest.mark.slow
def test_the_server_echoes_once_on_standard_error_even_with_an_assumption(ivpe, saved):
    saved("My title\n4\n2\n3\n")
    server, _ = ivpe.serve("--poly f.txt --port 0")
    server.terminate()
    assert server.communicate()[1].count("Read f.txt as 4 + 2x + 3x^2") == 1


@pytest.mark.slow
def test_an_untidy_line_costs_only_its_own_batch(saved, monkeypatch):
    careful, one_by_one = [], columns.whole_number
    monkeypatch.setattr(columns, "whole_number", lambda t: careful.append(0) or one_by_one(t))

    def read(middle):
        path = saved("1234567\n" * 30_000 + middle + "7654321\n" * 30_000)
        tracemalloc.start()
        f, (_, peak) = polynomial(path), tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return f, peak

    (untidy, untidy_peak), (tidy, tidy_peak) = read("\n# a comment\n0x10  # here\n"), read("16\n")
    assert untidy == tidy
    assert untidy_peak < 1.3 * tidy_peak
    assert 0 < len(careful) <= 1024


def test_a_fault_deep_in_a_file_is_given_its_line(saved):
    with pytest.raises(InputError, match="line 20003: 'x'"):
        polynomial(saved("# mine\n\n" + "12\n" * 20_000 + "x\n1\n"))
