"""Joining a wide field's small exchanges must change no count at all."""

import pytest

import ivpe_sim
from ivpe_sim.lab import joining

pytestmark = pytest.mark.slow

# Two whole blocks and a part of one, whose last exchange is short.
SETTING = {"field": "2^32", "d": 4, "eta": 2, "c": 2, "repetitions": 2, "trials": 800, "seed": 1}


class Counting(ivpe_sim.ArrayStrategy):
    """Lies at the first point of each exchange, so it shows how trials were grouped."""

    def claim(self, turn):
        claims = turn.true_claim.copy()
        claims[0] ^= 1
        return claims

    def split(self, turn):
        return turn.cover()


class Plain(ivpe_sim.Strategy):
    def claim(self, turn):
        return turn.true_claim ^ 1

    def split(self, turn):
        return turn.cover()


class Remembering(Plain):
    calls = 0

    def claim(self, turn):
        Remembering.calls += 1
        return turn.true_claim ^ (Remembering.calls % 3 == 0)


@pytest.mark.parametrize(
    ("changes", "joins"),
    [
        ({"adversary": "adaptive"}, True),
        ({"adversary": "lazy", "field": "2013265921^4"}, True),
        ({"adversary": Plain}, True),
        ({"adversary": Remembering}, False),
        ({"adversary": "cover-until"}, False),
        ({"adversary": "random-lie"}, False),
        ({"adversary": Counting}, False),
        ({"adversary": "adaptive", "batch": 5}, False),
        ({"adversary": "adaptive", "verifier": "same-seed"}, False),
    ],
)
def test_the_results_are_those_of_separate_exchanges(changes, joins, monkeypatch):
    play, joined = joining.play, []

    async def watched(*arguments):
        joined.append(await play(*arguments))
        return joined[-1]

    monkeypatch.setattr(joining, "play", watched)
    together = ivpe_sim.experiment(**SETTING | changes, workers=1).cells
    assert any(joined) == joins
    if joined:
        monkeypatch.setattr(joining, "would_help", lambda *_: False)
        assert ivpe_sim.experiment(**SETTING | changes, workers=1).cells == together
