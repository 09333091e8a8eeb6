"""Each test changes one thing in an honest run and expects that very rejection."""

import numpy as np
import pytest
from helpers import converse, problem, verifier_and_prover

import ivpe_sim
from adversaries import Adaptive
from ivpe_sim import Challenge, Claim, Coins, InputError, Split, Verdict, Verifier
from ivpe_sim.protocol.coins import ScriptedCoins
from ivpe_sim.protocol.compact_verifier import CompactVerifier
from ivpe_sim.protocol.events import ChallengesDrawn, CheckMade, RoundStarted
from ivpe_sim.protocol.rejections import Rejection
from ivpe_sim.protocol.table import build_table

pytestmark = pytest.mark.filterwarnings("error")

F, PARAMETERS = problem()
TWO_POINTS = [[5], [6]]


def changing(number, change):
    """Change only the prover's message with this number, where the Claim is 0."""
    seen = []

    def tamper(message):
        seen.append(message)
        return change(message) if len(seen) == number + 1 else [message]

    return tamper


def bumped(where):
    def change(message):
        values = message.values.copy()
        values[where] = (values[where] + 1) % 97
        return [Split(message.level, values) if isinstance(message, Split) else Claim(values)]

    return change


def test_an_honest_run():
    verifier, prover = verifier_and_prover(F, PARAMETERS, TWO_POINTS, 3)
    assert converse(verifier, prover) == [1, 1]
    assert verifier.rejection(0) is verifier.rejection(1) is None


def test_the_defaults_are_one_repetition_side_by_side():
    query = Verifier(build_table(F, PARAMETERS), F.field.array([[5]]), Coins(1)).start()
    assert (query.repetitions, query.sequential) == (1, False)
    with pytest.raises(InputError, match="1 or more"):
        Verifier(build_table(F, PARAMETERS), F.field.array([[5]]), Coins(1), 0)


@pytest.mark.parametrize("level", [1, 2, 3])
@pytest.mark.parametrize("repetition", [1, 2, 3])
@pytest.mark.parametrize("sequential", [False, True])
def test_a_wrong_value_fails_that_sum_check_and_only_that_point(level, repetition, sequential):
    verifier, prover = verifier_and_prover(F, PARAMETERS, TWO_POINTS, 3, sequential)
    number, lane = (3 * (repetition - 1) + level, 0) if sequential else (level, repetition - 1)
    assert converse(verifier, prover, changing(number, bumped((1, lane, 0)))) == [1, 0]
    rejection = verifier.rejection(1)
    assert (rejection.reason, rejection.round, rejection.repetition) == (
        "sum-check",
        level,
        repetition,
    )
    assert rejection.received == (rejection.expected + 1) % 97
    assert f"round {level} of repetition {repetition}" in str(rejection)
    assert verifier.rejection(0) is None
    assert len(verifier.failed_checks) == 1
    assert np.argwhere(~verifier.passing).tolist() == [[1, repetition - 1]]


def test_a_rejected_point_stays_rejected_for_its_first_reason():
    verifier, prover = verifier_and_prover(F, PARAMETERS, TWO_POINTS)
    first, second = changing(0, bumped(0)), changing(2, bumped((0, 0, 0)))
    assert converse(verifier, prover, lambda m: second(*first(m))) == [0, 1]
    assert verifier.rejection(0).round == 1


@pytest.mark.parametrize("sequential", [False, True])
def test_a_covered_lie_fails_at_the_table(sequential):
    verifier, prover = verifier_and_prover(
        F, PARAMETERS, repetitions=3, sequential=sequential, strategy=Adaptive()
    )
    # Challenge 1 cancels the error, so only the second repetition keeps it.
    script = [1, 1, 1, 2, 0, 3, 1, 1, 1] if sequential else [1, 2, 1, 1, 0, 1, 1, 3, 1]
    verifier.coins = ScriptedCoins(np.array([script]))
    assert converse(verifier, prover) == [0]
    entry = int(verifier.table.words[2 * 16 + 0 * 4 + 3])
    assert verifier.rejection(0) == Rejection("table-check", 3, 2, entry, (entry + 2) % 97)
    assert verifier.repetition == (2 if sequential else 1)


def test_a_constant_is_compared_with_the_only_entry():
    f, parameters = problem(shape=(1,))
    verifier, prover = verifier_and_prover(f, parameters, TWO_POINTS, 2)
    assert converse(verifier, prover, changing(0, bumped(1))) == [1, 0]
    constant = int(f.coefficients[0])
    assert verifier.rejection(1) == Rejection("table-check", 0, 1, constant, (constant + 1) % 97)


def with_values(values):
    return lambda m: [Split(m.level, values(m.values))]


@pytest.mark.parametrize(
    ("number", "change", "detail"),
    [
        (2, with_values(lambda v: np.pad(v, [(0, 0), (0, 0), (0, 1)])), "shape"),
        (2, with_values(lambda v: v[..., :1]), "shape"),
        (2, with_values(lambda v: v[..., :0]), "shape"),
        (2, with_values(lambda v: v[:1]), "shape"),
        (2, with_values(lambda v: v[:, :1]), "shape"),
        (2, with_values(lambda v: v.ravel()), "shape"),
        (2, with_values(lambda v: np.full_like(v, 97)), "outside the field"),
        (2, with_values(lambda v: v + 97), "outside the field"),
        (2, with_values(lambda v: v.astype(np.uint64) + 2**32), "outside the field"),
        (2, with_values(lambda v: np.full(v.shape, 2**64 - 1, np.uint64)), "outside the field"),
        (2, with_values(lambda v: v.astype(np.int64) - 97), "unsigned"),
        (2, lambda m: [Split(3, m.values)], "another round"),
        (2, lambda m: [Split(1, m.values), m], "another round"),
        (2, lambda m: [Claim(m.values[:, 0, 0]), m], "expected a Split, received a Claim"),
        (3, lambda m: [Verdict(np.ones(2, np.uint8))], "expected a Split, received a Verdict"),
        (0, lambda m: [], "expected a Claim, received a Split"),
        (0, lambda m: [Claim(m.values + 97)], "outside the field"),
        (0, lambda m: [Claim(m.values[:1])], "shape"),
    ],
)
def test_malformed_messages_reject_every_point(number, change, detail):
    verifier, prover = verifier_and_prover(F, PARAMETERS, TWO_POINTS, 2)
    assert converse(verifier, prover, changing(number, change)) == [0, 0]
    for rejection in map(verifier.rejection, (0, 1)):
        assert (rejection.reason, rejection.round, rejection.repetition) == ("malformed", number, 1)
        assert detail in str(rejection)


def test_a_round_too_many_is_malformed():
    verifier, prover = verifier_and_prover(F, PARAMETERS)
    sent = []
    assert converse(verifier, prover, lambda message: sent.append(message) or [message]) == [1]
    (verdict,) = verifier.receive(sent[-1])
    assert verdict.accepted.tolist() == [0]
    assert verifier.rejection(0).detail == "the exchange is over"


def test_a_wide_element_outside_its_field():
    f, parameters = problem("bn254")
    verifier, prover = verifier_and_prover(f, parameters)
    beyond = changing(0, lambda m: [Claim(f.field.pack(f.field.unpack(m.values) + f.field.order))])
    assert converse(verifier, prover, beyond) == [0]
    assert "outside the field" in verifier.rejection(0).detail


@pytest.mark.parametrize("field", ["2^64+13", "bn254", "2^521-1", "2^32", "2^100", "2013265921^4"])
@pytest.mark.parametrize(("excess", "reason"), [(-1, "sum-check"), (0, "malformed")])
@pytest.mark.parametrize("kind", [Verifier, CompactVerifier])
def test_a_wide_split_at_the_edge_of_its_field(field, excess, reason, kind):
    f, parameters = problem(field)
    plain, prover = verifier_and_prover(f, parameters)
    verifier = kind(plain.table, plain.points, plain.coins)
    edge = f.field.pack(np.array([[[0, f.field.order + excess]]], object))
    assert converse(verifier, prover, changing(1, with_values(lambda _: edge))) == [0]
    assert verifier.rejection(0).reason == reason


@pytest.mark.parametrize("field", ["bn254", "2^128"])
def test_plug_ins_see_python_integers_in_a_wide_field(field, monkeypatch):
    seen = []

    class Looking(Verifier):
        def check_sum(self, values):
            seen.extend([values, self.standing, self.powers()])
            super().check_sum(values)

    class Peeking(ivpe_sim.ArrayStrategy):
        def split(self, turn):
            seen.extend([turn.claim, turn.true_claim, turn.true_values, turn.powers, turn.cover()])
            return turn.cover()

    f, _ = problem(field)
    monkeypatch.setattr(f.field, "compile_after", 0)
    assert ivpe_sim.run(f, 5, eta=2, c=2, repetitions=2, adversary=Peeking, verifier=Looking)
    assert {type(value) for array in seen for value in array.flat} == {int}


def test_no_challenge_is_given_once_every_point_is_lost():
    verifier, prover = verifier_and_prover(F, PARAMETERS)
    claim, split = prover.start()
    assert verifier.receive(*bumped(0)(claim)) == []
    assert [type(reply) for reply in verifier.receive(split)] == [Verdict]


@pytest.mark.parametrize("choices", [255, 256, 257, 258])
def test_the_largest_challenge_reaches_the_prover_whole(choices):
    verifier, prover = verifier_and_prover(*problem("mersenne31", (2,), 2, f"{choices}/2"))
    verifier.coins = ScriptedCoins(np.array([[choices - 1]]))
    challenge, _ = [reply for message in prover.start() for reply in verifier.receive(message)]
    assert isinstance(challenge, Challenge)
    assert challenge.values.tolist() == [[choices - 1]]
    assert challenge.values.itemsize == (1 if choices <= 256 else 2)


@pytest.mark.parametrize("challenge", [-1, 4, 5])
def test_an_overrides_impossible_challenge_is_an_error(challenge):
    verifier, prover = verifier_and_prover(F, PARAMETERS)
    verifier.draw_challenges = lambda: np.array([[challenge]])
    with pytest.raises(ValueError, match="outside 0 to N"):
        converse(verifier, prover)


def test_an_observer_sees_each_step():
    verifier, prover = verifier_and_prover(F, PARAMETERS)
    verifier.observe = (events := []).append
    converse(verifier, prover)
    assert [type(event) for event in events] == [RoundStarted, CheckMade, ChallengesDrawn] * 3 + [
        CheckMade
    ]


@pytest.mark.parametrize("shape", [(2, 1), (3,)])
def test_an_overrides_challenges_are_spread_over_the_lanes(shape):
    verifier, prover = verifier_and_prover(F, PARAMETERS, TWO_POINTS, 3)
    verifier.draw_challenges = lambda: verifier.coins.draw(4, shape)
    assert converse(verifier, prover) == [1, 1]


def test_more_rounds_and_repetitions_than_python_has_small_integers():
    verifier, prover = verifier_and_prover(*problem(shape=(2,)), repetitions=300, sequential=True)
    assert converse(verifier, prover) == [1]
    assert verifier.repetition == 300
    f = ivpe_sim.polynomial({(2**60 - 1,) * 5: 1}, 97)
    verifier, prover = verifier_and_prover(
        f, ivpe_sim.Parameters(f.field, f.shape, 2, PARAMETERS.c), [[5] * 5]
    )
    assert converse(verifier, prover) == [1]
    assert verifier.level == 300
