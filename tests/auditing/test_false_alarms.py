"""The false-alarm rate and the power that the audit states, on simulated verifiers."""

import functools
import itertools
import math
import random

import numpy as np
import pytest

from ivpe_sim.auditing import prediction, rates, sequences, session
from ivpe_sim.auditing.targets.classes import ClassTarget
from ivpe_sim.plugins.loading import adversary_of, verifier_of

TARGET, ADAPTIVE = ClassTarget(verifier_of(None)), adversary_of("adaptive")


def share_flagged(monkeypatch, setting, wins_among, audits, singly=False):
    """How often the real test of rates fires, when an exchange's wins are `wins_among(size)`."""

    def counts(_, size, exchanges):
        return ((int(wins_among(size)), size) for _ in range(exchanges))

    monkeypatch.setattr(rates.RateTest, "_counts", counts)
    instance, flagged = session.Session(TARGET, 0).instance(setting.case), 0
    for _ in range(audits):
        fresh = session.Session(TARGET, 0)
        fresh.rejects_whole_batches = singly
        try:
            rate_test = rates.RateTest(fresh, instance, setting.x, ADAPTIVE)
            rate_test.play(setting.singles if singly else setting.trials)
        except session.StatisticalFlaw:
            flagged += 1
    return flagged / audits


@pytest.mark.slow
@pytest.mark.parametrize("groups", [1, 2, 50])
def test_shared_challenges_keep_to_the_false_alarm_rate(monkeypatch, groups):
    """The rate is raised to 5%, which a test that ignored the sharing would far exceed."""
    monkeypatch.setattr(session, "BETS_ALARM", 0.1)  # The first bet gets half.
    setting, rng = rates.RATE_SETTINGS[1], np.random.default_rng(groups)
    monkeypatch.setattr(rates, "_LONGEST_BET", 60)

    def wins_among(size):
        return rng.binomial(groups, setting.case.tight_bound) * size // groups

    monkeypatch.setattr(rates, "_SUSPICIOUS", 0.01)
    assert share_flagged(monkeypatch, setting, wins_among, 1000) <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("setting", rates.RATE_SETTINGS[1::3], ids=lambda setting: setting.purpose)
def test_the_stated_excess_is_caught(monkeypatch, setting):
    rate = rates.sensitivity(setting.case.tight_bound, setting.trials)
    wins_among = functools.partial(np.random.default_rng(0).binomial, p=rate)
    assert share_flagged(monkeypatch, setting, wins_among, 200) >= rates.POWER - 0.01


@pytest.mark.slow
@pytest.mark.parametrize("setting", rates.RATE_SETTINGS[:2], ids=lambda setting: setting.purpose)
def test_so_it_is_with_one_trial_in_each_exchange(monkeypatch, setting):
    rate, rng = rates.sensitivity(setting.case.tight_bound, setting.singles), random.Random(0)
    share = share_flagged(monkeypatch, setting, lambda _: rng.random() < rate, 200, singly=True)
    assert share >= rates.POWER - 0.01


def test_a_fair_bet_is_won_no_more_often_than_its_share_of_the_alarm(monkeypatch):
    monkeypatch.setattr(session, "BETS_ALARM", 0.25)  # The first bet needs three doublings.

    def wins(tosses):
        gains = [math.log(2) if head else -math.inf for head in tosses]
        return session.Session(TARGET, 0).wins_bet(gains, len(gains))

    assert sum(map(wins, itertools.product([0, 1], repeat=6))) / 2**6 == 0.25 / 2


@pytest.mark.parametrize("choices", [5, 100])
def test_a_predictor_is_a_fair_bet_against_fair_coins(choices):
    sample = np.random.default_rng(0).integers(choices, size=(2, 3, 2, 2000))
    assert prediction.best_predictor(sample, choices, sequential=False) is None
    sample[:, 1:] = sample[:, :1]
    predictor = prediction.best_predictor(sample, choices, sequential=False)
    assert predictor.context.names == ["the challenge 1 round earlier"]
    assert np.allclose(predictor.odds[:, predictor.bucket_of].mean(axis=1), 1)


def test_challenges_that_points_share_at_any_shift_predict_nothing():
    row = np.random.default_rng(0).integers(4, size=(1, 3, 1, 4096))
    sample = np.concatenate([row, np.roll(row, 7, axis=-1)], axis=2)
    predictor = prediction.best_predictor(sample, 4, sequential=False)
    # The doubled counts may raise a suspicion, but no bet may rest on the other point.
    assert not any(
        offset[prediction.POINT] for offset in (predictor.context.offsets if predictor else ())
    )
    assert sequences.repeated_run(sample.transpose(0, 2, 1, 3).reshape(1, 2, -1), 4, 1e-13) is None


def test_a_run_that_comes_again_in_another_exchange_is_found():
    strings = np.random.default_rng(0).integers(4, size=(3, 2, 500))
    strings[2, 0, 400:440] = strings[0, 1, 10:50]
    assert sequences.repeated_run(strings, 4, 1e-13) == (33, False)


def test_the_linear_complexity_of_a_shift_register():
    bits = [1] + [0] * 30
    while len(bits) < 200:
        bits.append(bits[-31] ^ bits[-28])
    assert sequences.linear_complexity(bits) == 31
    assert sequences.linear_complexity([0, 0, 0, 1]) == 4
