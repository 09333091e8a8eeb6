"""The tests that need a stopped clock or a fresh start leave the caller's process alone."""

import importlib
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import subtle_flaws

from ivpe_sim import Coins, Verifier
from ivpe_sim.auditing.coin_tests import trace_source
from ivpe_sim.auditing.exchanges.cases import Case
from ivpe_sim.auditing.session import Session, StatisticalFlaw
from ivpe_sim.auditing.targets.classes import ClassTarget
from ivpe_sim.plugins.loading import verifier_of

pytestmark = pytest.mark.slow

SEEDED_AT_IMPORT = """
import time
import numpy as np
import ivpe_sim

rng = np.random.default_rng(time.time_ns())


class Seeded(ivpe_sim.Verifier):
    def draw_challenges(self):
        return rng.integers(self.parameters.challenges, size=self.lanes)
"""


class Timed(Verifier):
    """Sound. It keeps a clock as a class attribute, and notes what it sees of its process."""

    clock = time.perf_counter
    seen = []  # noqa: RUF012

    def start(self):
        self.coins = Coins()
        self.seen.append((self.clock(), time.time_ns, sys.modules[__name__]))
        return super().start()


def notes_of(verifier):
    session = Session(ClassTarget(verifier_of(verifier)), 0)
    trace_source(session, session.instance(Case.of(97, 2, 4, 4, 32)))
    return session.notes


def test_a_sound_class_with_a_clock_passes_and_nothing_here_is_patched():
    here = time.time_ns, sys.modules[__name__]
    assert notes_of(Timed) == []
    assert {each[1:] for each in Timed.seen} == {here}


def test_two_audits_at_once_both_catch_a_seed_from_the_clock():
    with ThreadPoolExecutor(2) as pool:
        audits = [pool.submit(notes_of, subtle_flaws.SeededByTheClock) for _ in range(2)]
    assert all(isinstance(each.exception(), StatisticalFlaw) for each in audits)


def test_a_file_that_seeds_itself_from_the_clock_as_it_loads(tmp_path):
    (tmp_path / "seeded.py").write_text(SEEDED_AT_IMPORT)
    with pytest.raises(StatisticalFlaw) as caught:
        notes_of(f"{tmp_path}/seeded.py:Seeded")
    assert "the same at each start" in caught.value.problem


def test_a_copy_of_a_class_is_not_taken_for_a_fresh_start():
    class Local(Verifier):
        rng = np.random.default_rng()

        def draw_challenges(self):
            return self.rng.integers(self.parameters.challenges, size=self.lanes)

    (note,) = notes_of(Local)
    assert note.startswith("A seed that is the same at each start")


def test_a_class_that_cannot_be_sent_is_told_what_went_untested():
    class Locked(Timed):
        lock = threading.Lock()

    (note,) = notes_of(Locked)
    assert "seeded by the clock" in note
    assert "lock" in note.partition("(")[2]


def test_a_module_that_audits_as_it_is_imported_does_not_start_processes_without_end(
    tmp_path, monkeypatch
):
    own_coins = SEEDED_AT_IMPORT.replace("time.time_ns()", "")
    audit = "from test_fresh_start import notes_of\nnotes = notes_of(Seeded)\n"
    (tmp_path / "audits_itself.py").write_text(own_coins + audit)
    monkeypatch.syspath_prepend(tmp_path)
    (note,) = importlib.import_module("audits_itself").notes
    assert "importing its module starts an audit" in note
