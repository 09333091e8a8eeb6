import pytest
from helpers import one_cell


@pytest.mark.parametrize(("sequential", "round_trips"), [(False, 4), (True, 12)])
def test_round_trips_cost_their_latency_on_a_virtual_clock(sequential, round_trips):
    cell = one_cell(
        adversary="honest",
        repetitions=3,
        sequential=sequential,
        trials=5,
        network={"latency": 3600},
    )
    assert (cell.accepted, cell.round_trips) == (5, round_trips)
    assert cell.simulated_seconds == 2 * 3600 * round_trips


def test_bandwidth_and_jitter():
    slow = one_cell(adversary="honest", trials=5, network={"bandwidth": 10})
    # The verifier does not wait for its last challenge and its verdict to arrive.
    assert slow.simulated_seconds == pytest.approx((slow.bytes - 40 - 39) / 10)
    shaky = one_cell(adversary="honest", trials=50, network={"jitter": 1})
    assert 3.5 < shaky.simulated_seconds < 4.7
    assert shaky.accepted == 50


@pytest.mark.slow
@pytest.mark.parametrize(
    "network", [{"cut": 0.05}, {"corruption": 0.1}, {"corruption": 0.1, "cut": 0.02, "jitter": 1}]
)
def test_a_broken_link_is_a_failure_and_helps_no_lie(network):
    honest, liar = (
        one_cell(adversary=a, trials=150, network=network) for a in ("honest", "adaptive")
    )
    assert 0 < honest.failed == honest.trials - honest.accepted
    assert honest.caught == {}
    assert liar.false_accepted < liar.tight_bound * liar.trials
    assert liar.accepted + liar.failed + liar.caught["table"] == liar.trials
    assert honest.verdict == liar.verdict == "within"
    assert one_cell(adversary="adaptive", trials=150, network=network) == liar


def test_a_time_out_shorter_than_the_latency():
    assert one_cell(adversary="honest", trials=5, network={"latency": 3}, timeout=5).failed == 5
