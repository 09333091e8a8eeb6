import inspect
import random
from fractions import Fraction

import attrs
import numpy as np
import other_flaws
import pytest
import real_world_flaws
import real_world_variants
import sound_variants
import subtle_flaws
from findings import finding_of, name_of
from helpers import COVERING, ROOT

import ivpe_sim
from ivpe_sim import InputError, PluginError, testing
from ivpe_sim.auditing import audits, schedule
from ivpe_sim.auditing.exchanges.cases import DEFAULT_CASES, random_cases
from ivpe_sim.plugins.gallery import GALLERY
from ivpe_sim.testing import assert_sound, assert_sound_async

slow = pytest.mark.slow

FOUND_LATE = {
    other_flaws.SixteenBitModulo,
    subtle_flaws.AddsReducedProductsInOneWord,
    subtle_flaws.BiasedWithOneRepetition,
    subtle_flaws.HashesItsOwnEarlierChallenges,
    subtle_flaws.SeededByItsOwnByte,
    subtle_flaws.SkipsPointsPastAThousand,
    subtle_flaws.TiresAfterARejection,
    subtle_flaws.TrustsWideElements,
    real_world_flaws.CountsRoundsWithALogarithm,
    real_world_flaws.ExponentWrapsAt32Bits,
}
"""The fixed steps find these, so their tests save the time of the random cases."""


@pytest.fixture
def essentials_only(monkeypatch, few_long_sums):
    monkeypatch.setattr(audits.Schedule, "optional", lambda _: iter(()))


@pytest.fixture
def rates_only(monkeypatch):
    def steps(self):
        return [self._step(each.case, schedule._rates, each) for each in schedule.RATE_SETTINGS[:3]]

    monkeypatch.setattr(audits.Schedule, "essential", steps)
    monkeypatch.setattr(audits.Schedule, "optional", lambda _: iter(()))


@slow
def test_the_real_verifier_passes_and_the_report_says_what_that_covers():
    outcome = assert_sound()
    assert isinstance(outcome, testing.Audit)
    bound, caught = outcome.sensitivity["one repetition"]
    assert bound < caught < bound + 0.006
    report = " ".join(str(outcome).split())
    assert all(sentence in report for sentence in outcome.covered + outcome.not_covered)
    assert "solving the game, in 3 tiny settings" in report
    released = {"verifier", "seed", "checks", "trials", "findings", "false_alarm", "power"}
    assert released | {"passed", "sensitivity"} <= outcome.to_json().keys()


@slow
def test_a_sound_verifier_that_differs_in_many_ways_passes(few_single_trials, few_long_sums):
    outcome = assert_sound(sound_variants.Unusual, cases=3)
    assert any("rejects honest points along with a false one" in each for each in outcome.covered)
    assert any("coins cannot be listed" in each for each in outcome.not_covered)
    assert outcome.sensitivity.keys() == {"one repetition", "side by side"}


@slow
def test_a_verifier_may_sort_its_points_and_drop_repeats(essentials_only):
    assert assert_sound(sound_variants.AsksOnceAboutEachPoint, cases=2).exchanges > 50


@slow
def test_points_that_a_verifier_drops_do_not_count_as_trials(rates_only, monkeypatch):
    monkeypatch.setattr(
        schedule, "RATE_SETTINGS", [attrs.evolve(schedule.RATE_SETTINGS[1], trials=4000)]
    )
    bound, caught = assert_sound(sound_variants.AsksOnceAboutEachPoint).sensitivity["side by side"]
    assert caught > bound + 0.5


@slow
def test_a_variant_passes_and_is_held_to_its_own_bound(few_long_sums):
    outcome = assert_sound("reads-last-round", cases=5)
    assert outcome.sensitivity["one repetition"][0] == 37 / 64


@slow
@pytest.mark.parametrize("bound", [Fraction(1, 2), Fraction(0)])
def test_a_verifier_that_claims_too_much_fails(bound, rates_only):
    class Boastful(ivpe_sim.Verifier):
        @classmethod
        def soundness_bound(cls, parameters, repetitions):
            return bound**repetitions

    assert "claims too much" in finding_of(Boastful).problem


@slow
def test_a_declared_bound_excuses_nothing(rates_only):
    class Modest(GALLERY["never-last-challenge"]):
        @classmethod
        def soundness_bound(cls, parameters, repetitions):
            return Fraction(1)

    assert "above the tight bound 0.6836" in finding_of(Modest).problem


@slow
@pytest.mark.parametrize("kind", real_world_variants.ALL, ids=name_of)
def test_other_sound_verifiers_pass_the_essential_steps(kind, essentials_only):
    """experiments/audit_seeds.py gives them the whole audit, which is too slow to do here."""
    assert assert_sound(kind, cases=5).exchanges > 50


@slow
def test_the_real_verifier_itself_may_not_reject_whole_batches(monkeypatch, unshrunk):
    monkeypatch.setattr(ivpe_sim.Verifier, "decide", sound_variants.WholeBatch.decide)
    assert finding_of(None).problem == "an honest point was rejected along with a false one"


@slow
async def test_from_a_trio_test(unshrunk):
    with pytest.raises(AssertionError, match="FAILED the audit"):
        await assert_sound_async("no-table-check")
    with pytest.raises(AssertionError, match="FAILED the audit"):
        assert_sound("any-repetition", seed=1)


@slow
@pytest.mark.parametrize("name", GALLERY)
def test_each_flaw_of_the_gallery_is_caught_as_the_manual_says(name, unshrunk):
    manual = (ROOT / "docs/auditing.md").read_text("utf-8")
    (row,) = [line for line in manual.splitlines() if line.startswith(f"| `{name}`")]
    assert row.endswith(f"| `{GALLERY[name].exploit}` | `{finding_of(name).adversary}` |")


@slow
@pytest.mark.parametrize(
    "kind", other_flaws.ALL + subtle_flaws.ALL + real_world_flaws.ALL, ids=name_of
)
def test_flaws_outside_the_gallery(kind, unshrunk):
    finding = finding_of(kind, cases=0 if kind in FOUND_LATE else DEFAULT_CASES)
    # A mistake in the flawed class itself must not count as a catch.
    raises = kind in (other_flaws.ChecksNoShape, other_flaws.RaisesOnAShortMessage)
    assert raises or "failed with" not in finding.problem


@slow
def test_pythons_randrange_is_caught_although_it_redraws(monkeypatch):
    class Twisted(ivpe_sim.Verifier):
        def draw_challenges(self):
            rng, choices = random.Random(0), self.parameters.challenges
            return np.array([[rng.randrange(choices) for _ in range(self.lanes[1])]])

    optional = audits.Schedule.optional
    monkeypatch.setattr(audits.Schedule, "essential", lambda _: ())
    monkeypatch.setattr(audits.Schedule, "optional", lambda self: list(optional(self))[-2:])
    assert "Mersenne Twister" in finding_of(Twisted).problem


@slow
def test_the_users_own_setting_is_audited(unshrunk):
    class WrongInOneField(ivpe_sim.Verifier):
        def check_table(self):
            if self.field.order != 10007:
                super().check_table()

    assert "GF(10007)" in finding_of(WrongInOneField, field=10007, bits=8, cases=0).setting


@slow
def test_a_users_strategy_finds_what_the_audit_cannot(tmp_path, unshrunk):
    class Backdoor(ivpe_sim.Verifier):
        def check_table(self):
            if (self.claim != 12345).any():
                super().check_table()

    (tmp_path / "knock.py").write_text(COVERING.replace("turn.true_claim + 1", "12345"))
    finding = finding_of(Backdoor, adversaries=[f"{tmp_path}/knock.py:Mine"], cases=0)
    assert finding.adversary == f"{tmp_path}/knock.py:Mine"
    assert f"--adversary {tmp_path}/knock.py:Mine" in finding.command


@slow
def test_a_strategy_that_raises_in_one_setting_is_reported(essentials_only):
    class DividesByX(ivpe_sim.ArrayStrategy):
        def claim(self, turn):
            return turn.field.add(turn.true_claim, turn.field.inv(turn.x[:, 0]))

    outcome = assert_sound(adversaries=[DividesByX], cases=0)
    (note,) = [each for each in outcome.not_covered if "DividesByX" in each]
    assert "'the point 0'" in note
    assert "ZeroDivisionError" in note


@slow
def test_a_strategy_that_can_never_play_is_not_the_verifiers_fault(essentials_only):
    class Broken(ivpe_sim.ArrayStrategy):
        def claim(self, turn):
            return None

    with pytest.raises(PluginError, match="the strategy Broken failed"):
        assert_sound(adversaries=[Broken], cases=0)


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"verifier": "real", "command": "node v.js"}, "either a verifier or a command"),
        ({"command": ""}, "must name a program"),
        ({"command": "node 'v.js"}, "cannot read the command"),
        ({"stdio": True}, "stdio needs a command"),
        ({"command": "node v.js", "stdio": True, "sequential": True}, "side by side"),
        ({"d": 2**63, "repetitions": 2**20}, "of memory"),
        ({"d": 2**63, "eta": 2, "c": 2, "repetitions": 2**16, "sequential": True}, "of memory"),
        ({"cases": -1}, "cases must be from 0"),
        ({"repetitions": 3, "bits": 40}, "either repetitions or bits"),
        ({"field": 5, "eta": 4, "c": 2}, "fewer elements"),
        ({"case": 3}, "did you mean 'cases'"),
    ],
)
def test_bad_settings_are_refused(settings, problem):
    with pytest.raises(InputError, match=problem):
        assert_sound(**settings)


@pytest.mark.parametrize("function", [assert_sound, assert_sound_async], ids=name_of)
def test_every_keyword_is_explained(function):
    assert all(
        f"    {name}: " in function.__doc__ for name in inspect.signature(function).parameters
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_default_cases_reach_real_sizes_on_any_seed(seed):
    cases = random_cases(seed, 10 * DEFAULT_CASES)[:DEFAULT_CASES]
    settings = [case.parameters for case in cases]
    every_kind_of_field = {1, 2, 8, 250, 20_000}
    assert {p.field.nominal_cost for p in settings} == every_kind_of_field
    assert min(p.rounds for p in settings) == 0
    assert max(p.rounds for p in settings) > 64
    assert max(p.eta for p in settings) > 256
    assert max(p.challenges for p in settings) > 65_536
    assert max(len(p.shape) for p in settings) >= 3
    assert max(case.repetitions for case in cases if case.sequential) > 64
    assert max(case.repetitions for case in cases) > 4096
