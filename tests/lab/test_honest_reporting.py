"""A table says what its trials could not show, and a failure is reported as what it is."""

import contextlib
import csv
import io
import sqlite3

import numpy as np
import pytest
import trio
from helpers import SMALL, one_cell
from trio.testing import MockClock

import ivpe_sim
from ivpe_sim import InputError, PeerError, StorageError
from ivpe_sim.lab.stored import store


def table(**settings):
    return " ".join(str(ivpe_sim.experiment(**SMALL | settings)).split())


def test_a_cell_that_could_not_see_an_excess_says_so():
    shown = table(adversary="adaptive", repetitions=None, bits=40)
    assert "too few" in shown
    assert "--rare" in shown
    assert "within" not in shown
    assert "too few" not in table(adversary=["adaptive", "honest"], trials=2000)
    few = one_cell(adversary="adaptive", trials=20)
    assert (few.verdict, few.conclusive) == ("within", False)


def test_true_claims_do_not_water_down_accepted_lies():
    settings = {"field": 17, "x": "random", "adversary": "adaptive:at=5", "trials": 8000}
    assert one_cell(**settings, verifier="no-table-check").verdict == "violated"
    assert one_cell(**settings).verdict == "within"


@pytest.mark.slow
def test_a_cell_whose_trials_mostly_failed_confirms_nothing():
    cell = one_cell(
        adversary="adaptive", verifier="no-table-check", network={"cut": 0.05}, trials=400
    )
    assert cell.accepted + cell.failed == cell.trials
    assert (cell.verdict, cell.conclusive) == ("within", False)


@pytest.mark.parametrize("adversary", ["honest", "adaptive", "rule-breaker"])
def test_a_cell_that_never_came_to_a_verdict_confirms_nothing(adversary):
    shown = table(adversary=adversary, network={"cut": 1}, trials=20)
    assert f"{adversary} 0 0 to 0.2327 too few trials" in shown
    assert "failed before any verdict" in shown


def test_a_prover_that_is_meant_to_hang_up_is_tested_by_doing_so():
    cell = one_cell(adversary="rule-breaker:fault=hang-up", trials=20)
    assert (cell.failed, cell.conclusive) == (20, True)


def test_a_prediction_too_small_for_a_float_is_not_shown_as_zero():
    shown = table(adversary="adversaries:Adaptive", repetitions=3000, trials=2)
    assert "predicted <1e-323" in shown


def test_a_high_confidence_is_not_rounded_to_certainty():
    assert "99.99999% interval" in table(adversary="honest", trials=9, confidence=0.9999999)


def test_the_real_verifier_is_known_by_its_class_and_not_by_its_name(tmp_path):
    settings = {"adversary": "adaptive", "trials": 2000, "out": tmp_path / "r.db"}
    assert table(**settings, verifier="ivpe_sim:Verifier") == table(**settings)
    cells = ivpe_sim.load_results(tmp_path / "r.db").cells
    assert [cell.predicted for cell in cells] == [pytest.approx(175 / 256)] * 2


class ByPlace(ivpe_sim.ArrayStrategy):
    def claim(self, turn):
        return turn.field.add(turn.true_claim, np.arange(len(turn.x)) % 2)


class Tires(ivpe_sim.ArrayStrategy):
    played = 0

    def claim(self, turn):
        self.played += 1
        return turn.field.add(turn.true_claim, int(self.played > 1))


class SeldomRandom(ivpe_sim.Strategy):
    def split(self, turn):
        if turn.challenges[:1] == (2,):
            turn.rng.random()
        return turn.true_values


@pytest.mark.parametrize(
    ("kind", "why"),
    [(ByPlace, "on its place"), (Tires, "on other trials"), (SeldomRandom, "is randomised")],
)
def test_nothing_is_called_exact_that_depends_on_the_order_of_counting(kind, why):
    results = ivpe_sim.experiment(**SMALL | {"d": 64}, adversary=kind, exact=True, trials=20)
    assert results.cells[0].exact is None
    assert why in results.notes[0]


def test_a_bound_is_never_printed_as_zero():
    assert "tight bound <1e-323" in table(adversary="lie-at-root", repetitions=3000, trials=1)


def test_under_another_verifier_nothing_is_predicted_and_the_audit_is_mentioned():
    settings = {"adversary": "adaptive", "verifier": "reused-challenge", "trials": 2000}
    assert one_cell(**settings).predicted is None
    assert "ivpe audit" in table(**settings)
    assert one_cell(adversary="honest", network={"cut": 0.1}, trials=1).predicted is None


def test_a_switch_to_sparse_polynomials_is_noted_in_stored_results_too(tmp_path):
    ivpe_sim.experiment(
        **SMALL | {"d": [16, 2**30]}, adversary="lazy", trials=9, out=tmp_path / "r.db"
    )
    assert "sparse" in ivpe_sim.load_results(tmp_path / "r.db").notes[0]


def test_a_fresh_point_for_each_trial(tmp_path):
    seen = set()

    class Spy(ivpe_sim.Strategy):
        def claim(self, turn):
            seen.add(turn.x)
            return turn.true_claim + (turn.x[0] == 3)

    cell = one_cell(field=5, d="2x2", x="random", adversary=Spy, trials=400, out=tmp_path / "r.db")
    assert seen == {(a, b) for a in range(1, 5) for b in range(1, 5)}
    assert (cell.random_x, cell.x) == (True, ())
    assert cell.false_claims == 400 - cell.accepted == pytest.approx(100, abs=30)
    # At one point of GF(7) the first error has another root, so no one prediction holds.
    settings = {"field": 7, "d": 9, "eta": 3, "x": "random", "trials": 1}
    assert one_cell(**settings, adversary="lie-at-level").predicted is None
    assert one_cell(**settings, adversary="adaptive").predicted == pytest.approx(5 / 9)


class Pauses(ivpe_sim.ArrayStrategy):
    """Misses the deadline in the listed exchanges, as it would if the process were stopped."""

    calls, paused_in = 0, ()

    def claim(self, turn):
        Pauses.calls += 1
        return turn.field.add(turn.true_claim, 1)

    def transmit(self, message, parameters):
        on_the_real_clock = not isinstance(trio.lowlevel.current_clock(), MockClock)
        return [] if on_the_real_clock and Pauses.calls in self.paused_in else [message]

    def split(self, turn):
        return turn.cover()


@pytest.mark.slow
def test_a_block_that_a_pause_made_time_out_is_played_again(monkeypatch):
    settings = {"adversary": Pauses, "transport": "tcp", "timeout": 0.5, "trials": 20}
    unpaused = one_cell(**settings | {"timeout": 300})
    monkeypatch.setattr(Pauses, "calls", 0)
    monkeypatch.setattr(Pauses, "paused_in", [1])
    assert one_cell(**settings).accepted == unpaused.accepted > 0
    assert Pauses.calls >= 3
    monkeypatch.setattr(Pauses, "paused_in", range(1000))
    with pytest.raises(PeerError, match="raise --timeout"):
        one_cell(**settings | {"timeout": 0.05})


def test_a_prover_that_really_is_silent_still_fails_over_tcp():
    settings = {"adversary": "rule-breaker:fault=silence", "transport": "tcp", "timeout": 0.05}
    assert one_cell(**settings, trials=5).failed == 5


def edit(path, statement):
    with contextlib.closing(sqlite3.connect(path)) as sql, sql:
        sql.execute(statement)


def test_failures_that_format_1_stored_after_a_pause_are_doubted_and_played_again(tmp_path):
    settings = {
        "adversary": "adaptive",
        "transport": "tcp",
        "exact": True,
        "out": tmp_path / "r.db",
    }
    right = one_cell(**settings)
    paused = "'$.accepted', 100, '$.false_accepted', 100, '$.failed', 75"
    edit(
        settings["out"],
        f"UPDATE blocks SET counts = json_remove(json_set(counts, {paused}), '$.checksum')",
    )
    (cell,) = (doubted := ivpe_sim.load_results(settings["out"])).cells
    assert (cell.exact, cell.interval) == (None, (100 / 256, 175 / 256))
    assert "a pause may have caused" in doubted.notes[0]
    assert one_cell(**settings) == right
    assert ivpe_sim.load_results(settings["out"]).cells == (right,)


@pytest.mark.parametrize(
    "damage",
    [
        *(
            f"blocks SET counts = json_set(counts, '$.{change})"
            for change in (
                "accepted', 99",
                "false_accepted', 10",
                "failed', 9",
                "trials', 8",
                "accepted', -1",
                "accepted', 1.5",
                "caught.table', 99",
                "accepted', 0, '$.false_accepted', 0",
                "bytes', json('1" + "0" * 400 + "')",
            )
        ),
        "blocks SET number = -1",
        "runs SET title = x'ff'",
        "cells SET config = json_set(config, '$.exact', json('true'))",
        "cells SET config = json_set(config, '$.x', json('[]'))",
        "cells SET config = json_set(config, '$.tilted_rounds', json('[9]'))",
        "goals SET goal = json_set(goal, '$.confidence', 7)",
        "cells SET config = json_set(config, '$.repetitions', 0)",
        "cells SET config = json_set(config, '$.largest_block', 0)",
    ],
)
def test_counts_that_cannot_be_are_refused(tmp_path, damage):
    one_cell(adversary="adaptive", trials=9, out=tmp_path / "r.db")
    edit(tmp_path / "r.db", f"UPDATE {damage}")
    with pytest.raises(InputError, match="is damaged"):
        ivpe_sim.load_results(tmp_path / "r.db")


@pytest.mark.parametrize("name", [":memory:", "file:r.db?mode=memory"])
def test_a_name_that_sqlite_gives_a_meaning_is_a_file_like_any_other(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    cell = one_cell(adversary="honest", trials=3, out=name)
    assert (tmp_path / name).is_file()
    assert ivpe_sim.load_results(name).cells == (cell,)


def test_where_running_again_cannot_help_it_is_not_advised(tmp_path, monkeypatch):
    with pytest.raises(StorageError, match="read-only") as caught:
        one_cell(adversary="honest", trials=1, out="/proc/r.db")  # Even root cannot write there.
    assert "again" not in str(caught.value)
    monkeypatch.setattr(store, "MAX_POLYNOMIAL_BYTES", 15)
    with pytest.raises(InputError, match="the polynomial takes 16 B"):
        one_cell(poly=[1, 2, 3, 4], d=None, out=tmp_path / "r.db")
    assert not (tmp_path / "r.db").exists()


def test_control_characters_do_not_reach_the_csv(tmp_path):
    source = "import ivpe_sim\nclass Mine(ivpe_sim.Strategy):\n def __init__(self, note): pass"
    (tmp_path / "mine.py").write_text(source)
    results = ivpe_sim.experiment(
        **SMALL, adversary=f"{tmp_path}/mine.py:Mine:note=\x1b[2J\x9b", trials=1
    )
    (row,) = csv.DictReader(io.StringIO(results.to_csv()))
    assert row["options"] == r"note=\x1b[2J\x9b"
    assert all(value.isprintable() for value in row.values())
