"""The solver over root sets, held to the one that tries every message, and then at real size."""

from fractions import Fraction

import numpy as np
import pytest
import variants
from helpers import SMALL, one_cell

import ivpe_sim
from adversaries import optimal
from ivpe_sim import InputError
from ivpe_sim.lab import methods

pytestmark = pytest.mark.slow


class NeverShared(ivpe_sim.Verifier):
    """Two repetitions never get the same challenge."""

    def draw_challenges(self):
        choices, shape = self.parameters.challenges, (self.lanes[0], 1)
        first, step = self.coins.draw(choices, shape), 1 + self.coins.draw(choices - 1, shape)
        return np.hstack([first, (first + step) % choices])


class FavoursHigh(ivpe_sim.Verifier):
    def draw_challenges(self):
        return np.maximum(super().draw_challenges(), super().draw_challenges())


class Peeks(ivpe_sim.Verifier):
    def draw_challenges(self):
        return np.where(self.standing == 12345, 0, super().draw_challenges())


@pytest.fixture(autouse=True)
def trusting(monkeypatch):
    """These verifiers have no randomness of their own, so the search for it is kept short."""
    monkeypatch.setattr(methods, "_require_repeatable", lambda *_: None)


def soundness_error(**settings):
    return one_cell(adversary="optimal", exact=True, **settings).exact


def soundness_errors(points, **settings):
    results = ivpe_sim.experiment(
        **SMALL | settings, x=list(points), adversary="optimal", exact=True
    )
    return [cell.exact for cell in results.cells]


GF3, GF4 = {"field": 3, "c": "3/2"}, {"field": "2^2", "eta": 3, "c": "4/3"}


@pytest.mark.parametrize(
    ("verifier", "setting", "points"),
    [
        (FavoursHigh, {"field": 5, "d": 2}, range(5)),
        (FavoursHigh, GF4 | {"d": 3}, range(4)),
        (variants.NeverTwice, GF3 | {"d": 4}, range(3)),
        ("reused-challenge", {"field": 5, "d": 4}, range(5)),
        ("reused-challenge", GF4 | {"d": 9}, range(4)),
        ("challenges-from-h", GF3 | {"d": "2x2"}, ["0,1", "2,0", "1,2"]),
        (NeverShared, GF3 | {"d": 2, "repetitions": 2}, range(3)),
        ("shared-challenge", GF3 | {"d": 4, "repetitions": 2}, [0, 2]),
        ("shared-challenge", GF3 | {"d": 4, "repetitions": 2, "sequential": True}, [0, 2]),
        ("same-seed", {"field": 5, "d": 4}, range(5)),
    ],
    ids=str,
)
def test_it_agrees_with_trying_every_message_at_every_point(verifier, setting, points, monkeypatch):
    monkeypatch.setattr(optimal, "_game_against", optimal.ExhaustiveGame)
    exhaustive = soundness_errors(points, verifier=verifier, **setting)
    monkeypatch.setattr(optimal, "_game_against", optimal.RootGame)
    assert soundness_errors(points, verifier=verifier, **setting) == exhaustive
    assert None not in exhaustive


@pytest.mark.parametrize(
    ("setting", "error"),
    [
        ({"verifier": "never-last-challenge", "d": 256, "eta": 4}, 1 - Fraction(4, 7) ** 4),
        ({"verifier": "never-last-challenge", "field": "bn254", "x": 0}, 1 - Fraction(2, 3) ** 4),
        ({"verifier": "reused-challenge", "d": 2**30, "field": "2^32"}, 1),
        ({"verifier": NeverShared, "d": 4, "repetitions": 2}, Fraction(31, 144)),
        ({"verifier": FavoursHigh, "d": 4}, 1 - Fraction(9, 16) ** 2),
        ({"d": 9, "eta": 3, "repetitions": 3}, Fraction(5, 9) ** 3),
        ({"d": 4, "repetitions": 3, "sequential": True}, Fraction(7, 16) ** 3),
        ({"d": 1}, 0),
    ],
    ids=str,
)
def test_the_soundness_error_in_large_fields(setting, error):
    assert soundness_error(**setting) == error


def test_each_random_point_gets_the_play_that_suits_it(monkeypatch):
    monkeypatch.setattr(optimal, "_game_against", optimal.RootGame)
    setting = {"verifier": "reused-challenge", "field": 5, "d": 4}
    errors = soundness_errors(range(1, 5), **setting)
    cell = one_cell(**setting, adversary="optimal", x="random", trials=20_000)
    assert len(set(errors)) > 1
    assert cell.interval[0] < sum(errors) / 4 < cell.interval[1]


def test_challenges_that_depend_on_the_point_are_solved_only_at_one_point():
    class AvoidsX(ivpe_sim.Verifier):
        def draw_challenges(self):
            return (self.points.astype(int) + 1 + self.coins.draw(3, self.lanes)) % 4

    assert soundness_error(verifier=AvoidsX, x=6) == Fraction(65, 81)
    with pytest.raises(ivpe_sim.IvpeError, match="depend on the point"):
        one_cell(adversary="optimal", verifier=AvoidsX, x="random", trials=500)


@pytest.mark.parametrize(
    ("verifier", "why"),
    [(Peeks, "looks at the prover's messages"), ("reads-last-round", "changes more than how")],
)
def test_other_verifiers_are_left_to_the_solver_for_tiny_games(verifier, why):
    with pytest.raises(InputError, match=rf"{why}.* 2\^\d+ times too large"):
        soundness_error(verifier=verifier)
