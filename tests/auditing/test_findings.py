"""A finding is as small as it can be, and leads with what the flaw needs."""

import shlex

import numpy as np
import other_flaws
import pytest
import real_world_flaws
import subtle_flaws
from findings import finding_of

from ivpe_sim import Verifier, testing
from ivpe_sim.auditing import wording

pytestmark = pytest.mark.slow


class SharesVerdictsBetweenEqualPoints(Verifier):
    def decide(self):
        _, first, group = np.unique(self.points, axis=0, return_index=True, return_inverse=True)
        return super().decide()[first[group.ravel()]]


class SkipsOneTableCheckInFive(Verifier):
    def check_table(self):
        if self.coins.draw(5, (1,))[0]:
            super().check_table()


class BiasedInRoundThree(Verifier):
    def draw_challenges(self):
        drawn = super().draw_challenges()
        return np.where((self.level == 3) & (drawn == 2), 1, drawn)


def needs_of(finding):
    lead, colon, _ = finding.problem.partition(": ")
    return (
        [need.removesuffix(" and").rstrip(",") for need in f" {lead}".split(" only ")[1:]]
        if colon
        else []
    )


@pytest.mark.parametrize(
    ("verifier", "needs"),
    [
        ("no-table-check", []),
        ("x-not-reset", ["with repetitions in sequence", "from 2 repetitions"]),
        (SharesVerdictsBetweenEqualPoints, ["with two equal points"]),
        (real_world_flaws.RemembersPointsButNotValues, ["after an earlier exchange"]),
        (real_world_flaws.FailureCountWraps, ["from 256 repetitions"]),
        (real_world_flaws.DropsTheVectorTail, ["from 9 points in one exchange"]),
        (real_world_flaws.LeavesTheModulusUnreduced, ["at a root of f"]),
        (other_flaws.NoSumCheckAtZero, ["at x = 0"]),
        (
            other_flaws.ComparesLowWords,
            ["in a larger field (here of 61 bits)", "with an error such as 2^32"],
        ),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_finding_leads_with_all_that_the_flaw_needs_and_no_more(verifier, needs):
    assert needs_of(finding_of(verifier)) == needs


def test_luck_is_not_taken_for_a_need():
    assert needs_of(finding_of(SkipsOneTableCheckInFive)) == ["now and then"]


def test_long_numbers_come_with_their_difference():
    assert "differ by 2^192" in finding_of(subtle_flaws.TableCheckDropsTheTopLimb).details


def test_a_true_claim_comes_with_the_reason_that_it_had_to_be_rejected():
    assert "The claim itself was true, but" in finding_of("any-repetition").details


def test_a_bias_names_its_round_and_its_challenges():
    problem = finding_of(BiasedInRoundThree).problem
    assert "in round 3, challenge 1 came" in problem or "in round 3, challenge 2 came 0" in problem


def test_a_finding_is_shrunk_and_its_command_shows_it_again(ivpe):
    finding = finding_of("skipped-sum-check:round=5", seed=3)
    assert "the sum check of round 5 failed" in finding.problem
    assert finding.setting.startswith("GF(97), d = 32, η = 2,")
    assert finding.setting.endswith("r = 5, 1 repetition")
    assert finding.confirmed
    assert "--cases 0" in finding.command
    (again,) = ivpe.json("", *shlex.split(finding.command)[1:], status=1)["findings"]
    assert testing.Finding(**again) == finding


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (subtle_flaws.IgnoresExtraValuesFromRoundThree, "the split of round 3 was malformed"),
        (subtle_flaws.SendsTheFourthChallengeAhead, "a challenge before the split of round 4,"),
        (subtle_flaws.WholeBatchHeedsAHundredRepetitions, "failed in repetition 101"),
    ],
)
def test_a_finding_names_the_first_place_that_shows_it(kind, words):
    assert words in finding_of(kind).problem


def test_numbers_are_listed_as_ranges():
    assert wording.numbered("round", [2]) == "round 2"
    assert wording.numbered("round", [1, 2, 3, 7, 8]) == "rounds 1 to 3, 7 and 8"
    assert wording.ranges(range(0, 80, 8)) == "0, 8, 16, 24 and 6 more"
