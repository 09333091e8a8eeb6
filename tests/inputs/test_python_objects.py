"""Other libraries' elements, rings and tables keep their meaning."""

import flint
import galois
import numpy as np
import pandas as pd
import pytest
import sympy

import ivpe_sim
from ivpe_sim import InputError, polynomial
from ivpe_sim.inputs.options import field_of

pytestmark = pytest.mark.filterwarnings("error:Read ")

F = polynomial([4, 2, 3], 97)


@pytest.fixture(scope="module")
def aes():
    return galois.GF(2**8, irreducible_poly=0x11B, compile="python-calculate")


def test_elements_in_any_container_bring_their_field(aes):
    a, b = aes(200), aes(7)
    for values in [a, b], (a, 7), {0: a, 1: b}:
        assert polynomial(values) == polynomial([200, 7], "2^8:0x11b")
    assert polynomial([aes([1, 2]), [a, b]]) == polynomial([[1, 2], [200, 7]], "2^8:0x11b")
    assert polynomial(aes([7, 200]), order="highest") == polynomial([200, 7], aes)
    with pytest.raises(InputError, match=r"over GF\(2\^8:0x11b\), not GF\(2\^8\)"):
        polynomial([a, b], "2^8")


@pytest.mark.parametrize(
    "element", [lambda n: flint.nmod(n, 97), flint.fmpz_mod_ctx(97), sympy.GF(97)]
)
def test_residues_are_coefficients_and_points(element):
    residues = [element(n) for n in (4, 2, -94)]
    assert polynomial(residues) == polynomial(np.array(residues, object)) == F
    assert ivpe_sim.run(residues, element(5)).value == 89
    assert ivpe_sim.run("x*y", [element(5), element(3)], field=97).value == 15
    with pytest.raises(InputError, match=r"point is in GF\(97\)"):
        ivpe_sim.run([1, 2], element(5), field=101)
    # Where nothing else names a field, the point does.
    assert ivpe_sim.run([1, 2, 30], element(5)).value == 761 % 97
    assert "mod 97" in str(ivpe_sim.demo(x=element(5)))
    (cell,) = ivpe_sim.experiment(d=4, x=[element(5)], adversary="honest", bits=1, trials=1).cells
    assert cell.field == "97"
    with pytest.raises(InputError, match=r"over GF\(101\), not GF\(97\)"):
        polynomial([*residues, flint.nmod(1, 101)])


def test_a_point_of_another_modulus_is_refused(aes):
    assert ivpe_sim.run([aes(1), aes(1)], aes(5), repetitions=1).value == 4
    with pytest.raises(InputError, match="point is in"):
        ivpe_sim.run([1, 1], aes([5, 6]), field="2^8")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("alpha**2 + beta", "x1^2 + x2"),
        ("y2**2 + y10", "x1^2 + x2"),
        ("Poly(x2**2)", "x2^2"),
        ("x_2 + 1", "x2 + 1"),
        ("x_1 * x_3**2", "x1*x3^2"),
        ("Poly(x * y**2, y, x)", "x1^2*x2"),
    ],
)
def test_sympys_symbols_keep_their_places(written, meant):
    value = sympy.sympify(written, {"beta": sympy.Symbol("beta")})
    assert (
        polynomial(value)
        == polynomial(meant)
        == polynomial(written.removeprefix("Poly") if "," not in written else written)
    )


@pytest.mark.parametrize(
    "written", ["Poly(1/x + 1)", "Poly(sin(x) + 1)", "Poly(sqrt(x))", "1/x", "Poly(x*y, x)"]
)
def test_what_only_sympy_calls_a_polynomial(written):
    with pytest.raises(InputError, match="not a polynomial"):
        polynomial(sympy.sympify(written))


def test_elements_of_sympys_rings():
    _, t = sympy.ring("t", sympy.GF(97))
    assert polynomial(3 * t**2 - 95 * t + 4) == F
    ring, y, x = sympy.ring("y,x", sympy.QQ)
    assert polynomial(y**2 + 3 * x) == polynomial("x1^2 + 3x2")
    assert polynomial(ring.zero).is_zero
    with pytest.raises(InputError, match="whole coefficients"):
        polynomial(x / 2)


@pytest.mark.parametrize(
    ("series", "meant"),
    [
        (pd.Series([3, 4, 2], [2, 0, 1]), "3x^2 + 2x + 4"),
        (pd.Series([3, 4, 2], pd.Index([2, 0, 1], name="degree")), "3x^2 + 2x + 4"),
        (pd.Series([3, 4, 2], ["x^2", "1", "x"]), "3x^2 + 2x + 4"),
        (pd.Series([3, 4, 2], ["a2", "a0", "a1"]), "3x^2 + 2x + 4"),
        (pd.Series([9, 9, 6, 5])[2:], "6x^2 + 5x^3"),
        (pd.Series({(1, 2): 3}), "3x1*x2^2"),
    ],
)
def test_an_index_that_changes_the_reading_gives_the_degrees_with_a_warning(series, meant):
    with pytest.warns(UserWarning, match=r"to_dict\(\).*tolist\(\)"):
        assert polynomial(series) == polynomial(meant)
    assert polynomial(series.to_dict()) == polynomial(meant)


@pytest.mark.parametrize(
    "index",
    [
        None,
        ["a0", "a1", "a2"],
        ["1", "x", "x^2"],
        [1, 1, 2],
        [-1, 0, 1],
        [0.5, 1, 2],
        ["red", "green", "blue"],
        pd.Index(["red", "green", "blue"], name="k"),
        pd.date_range("2026", periods=3),
    ],
)
def test_any_other_series_is_a_list(index):
    assert polynomial(pd.Series([4, 2, 3], index), 97) == F


def test_the_order_applies_to_a_series_that_is_a_list():
    for index in None, [2, 1, 0], ["red", "green", "blue"]:
        assert polynomial(pd.Series([3, 2, 4], index), 97, "highest") == F


def test_a_data_frame_reads_as_its_file_would():
    frame = pd.DataFrame({"degree": [2, 0, 1], "coefficient": [3, 4, 2]})
    assert polynomial(frame, 97) == polynomial(frame.set_index("degree"), 97) == F
    assert polynomial(pd.DataFrame([[1, 2], [3, 4]])) == polynomial([[1, 2], [3, 4]])
    with pytest.raises(InputError, match="values of f"):
        polynomial(pd.DataFrame({"x": [0, 1], "value": [4, 9]}))


def test_pandas_names_say_what_the_numbers_are():
    named = pd.DataFrame({"k": [2, 0, 1], "a_k": [3, 4, 2]})
    for frame in named, pd.DataFrame({"c": [3, 4, 2]}, [2, 0, 1]):
        with pytest.warns(UserWarning, match="gives the degrees"):
            assert polynomial(frame, 97) == F
    for samples in pd.DataFrame({"x": [0, 1], "y": [4, 9]}), pd.Series([4, 9]).rename_axis("x"):
        with pytest.raises(InputError, match="values of f"):
            polynomial(samples)


def test_elements_keep_their_field_inside_pandas():
    residues = [flint.nmod(n, 97) for n in (4, 2, 3)]
    assert polynomial(pd.Series(residues)) == F
    assert polynomial(pd.DataFrame({"degree": [0, 1, 2], "coefficient": residues})) == F


def test_terms_may_be_the_keys_of_a_mapping():
    x = sympy.Symbol("x")
    assert polynomial((3 * x**2 + 2 * x + 4).as_coefficients_dict(), 97) == F


def test_symbols_that_only_sympy_tells_apart_are_two_variables():
    x = sympy.IndexedBase("x")
    assert polynomial(x[1] ** 2 + x[2]) == polynomial("x1^2 + x2")
    assert polynomial(sympy.sympify("X**2 + x")) == polynomial("x1^2 + x2")


def test_an_object_that_can_pass_for_a_number_or_a_list_does_not(aes):
    assert ivpe_sim.run("x^2 + y", pd.DataFrame([[5, 2]]), repetitions=1).value == 27
    for point in b"5", {5: 1}, flint.nmod_poly([1, 2], 97):
        with pytest.raises(InputError, match="a point is a number or a list"):
            ivpe_sim.run([4, 2, 3], point, field=97)
    # As a number this polynomial is 283, which is a prime.
    with pytest.raises(InputError, match="modulus after its field"):
        polynomial([1, 2], aes.irreducible_poly)


def test_a_modulus_may_be_a_polynomial():
    assert field_of("2^8:x^8 + x^4 + x^3 + x + 1") == field_of("2^8:0x11b")
    assert field_of("GF(3^2:t^2 - t - 1)") == field_of("3^2:17")
    for modulus, cause in ("x^8 + 1", "irreducible"), ("x^(2^40)", "degree"), ("x*y", "one var"):
        with pytest.raises(InputError, match=cause):
            field_of(f"2^8:{modulus}")


def test_a_list_past_the_limit_is_refused_before_it_is_made():
    with pytest.raises(InputError, match=r"2\^28"):
        polynomial(range(10**12))


@pytest.mark.parametrize(
    "values", [[range(10**30)] * 2, [[0] * 10**5] * 10**5, [np.zeros(10**5, int)] * 10**5]
)
def test_nested_lists_past_the_limit_are_refused_before_they_are_copied(values):
    with pytest.raises(InputError, match=r"2\^28 coefficients"):
        polynomial(values)
