import attrs
import pytest
import trio
import trio.testing
from helpers import SMALL, one_cell

import ivpe_sim
from adversaries import RuleBreaker
from ivpe_sim import InputError, PeerError
from ivpe_sim.net.links import StreamLink
from ivpe_sim.net.memory import MemoryLink
from ivpe_sim.plugins.library import every_strategy

F = "3x^5 + x + 1"
both = pytest.mark.parametrize("transport", ["memory", "tcp"])


@both
async def test_an_exchange_inside_the_users_own_program(transport):
    honest = await ivpe_sim.run_async(F, [2, 3], transport=transport)
    assert [(each.claim, each.accepted) for each in honest.results] == [(99, True), (733, True)]
    cheated = await ivpe_sim.run_async(F, 2, adversary="adaptive", transport=transport, seed=1)
    assert cheated.results[0].rejection.reason == "table-check"
    with pytest.raises(PeerError, match="rejected"):
        _ = cheated.value


@both
@pytest.mark.parametrize(
    "fault", [f for f in RuleBreaker.choices["fault"] if f not in ("silence", "hang-up")]
)
@pytest.mark.parametrize("field", [97, "goldilocks", "bn254", "2^8"])
async def test_a_broken_protocol_is_rejected_as_malformed(transport, fault, field):
    adversary = f"rule-breaker:fault={fault},level=2"
    result = await ivpe_sim.run_async(
        F, 2, field=field, eta=2, c=2, repetitions=2, adversary=adversary, transport=transport
    )
    assert not result.accepted
    assert result.results[0].rejection.reason == "malformed"


@both
@pytest.mark.parametrize(
    ("fault", "cause"), [("silence", "waiting for 0.5 s"), ("hang-up", "hung up")]
)
async def test_a_lost_prover_is_a_failure_and_no_rejection(transport, fault, cause):
    timeout = 0.5 if fault == "silence" else 300
    with pytest.raises(PeerError, match=cause):
        await ivpe_sim.run_async(
            F, 2, adversary=f"rule-breaker:fault={fault}", transport=transport, timeout=timeout
        )


@pytest.mark.parametrize("fault", ["silence", "hang-up"])
def test_a_failure_is_never_counted_as_a_caught_lie(fault):
    cell = one_cell(adversary=f"rule-breaker:fault={fault},level=2", trials=300)
    assert (cell.failed, cell.accepted, cell.caught) == (300, 0, {})


def test_one_seed_gives_the_same_counts_and_bytes_on_both():
    settings = SMALL | {
        "adversary": every_strategy(),
        "trials": 3000,
        "repetitions": 2,
        "workers": 1,
    }
    memory, tcp = (ivpe_sim.experiment(**settings, transport=t).cells for t in ("memory", "tcp"))
    assert [attrs.evolve(cell, transport="memory") for cell in tcp] == list(memory)
    assert len({cell.accepted for cell in memory}) > 5


async def test_a_trickle_does_not_stretch_the_deadline(autojump_clock):
    near, far = trio.testing.memory_stream_pair()

    async def trickle():
        await far.send_all((100).to_bytes(4))
        while True:
            await trio.sleep(1)
            await far.send_all(b"x")

    async with trio.open_nursery() as nursery:
        nursery.start_soon(trickle)
        with pytest.raises(PeerError, match="waiting"):
            await StreamLink(near, timeout=30).receive()
        nursery.cancel_scope.cancel()
    assert trio.current_time() == 30


async def test_a_peer_that_never_reads_meets_the_deadline_too(autojump_clock):
    near, _ = trio.testing.lockstep_stream_pair()
    with pytest.raises(PeerError, match="waiting"):
        await StreamLink(near, timeout=30).send(b"frame")


async def test_an_experiment_inside_the_users_own_program():
    results = await ivpe_sim.experiment_async(**SMALL, adversary="adaptive", exact=True)
    assert str(results.cells[0].exact) == "175/256"
    with trio.move_on_after(0.2) as scope:
        await ivpe_sim.experiment_async(**SMALL, trials=10**12, workers=1)
    assert scope.cancelled_caught
    with pytest.raises(InputError, match="_async"):
        ivpe_sim.run(F, 2)


def test_a_prover_that_sends_everything_ahead_and_leaves_fares_alike_on_both():
    class Hasty(ivpe_sim.ArrayStrategy):
        def transmit(self, message, parameters):
            if isinstance(message, ivpe_sim.Claim):
                return [ivpe_sim.Claim(0 * message.values)]
            zeros = [ivpe_sim.Split(level, 0 * message.values) for level in (1, 2, 3, 4)]
            return [*zeros, ivpe_sim.HangUp()]

    for transport in "memory", "tcp":
        assert one_cell(adversary=Hasty, trials=2000, transport=transport).caught == {"table": 2000}


@pytest.mark.parametrize(("early", "late"), [(5, 9), (9, 5)])
async def test_two_ends_that_both_wait_each_meet_their_deadline(autojump_clock, early, late):
    ends, gave_up = [MemoryLink(early), MemoryLink(late)], {}
    ends[0].join(ends[1])

    async def wait(link, delay):
        for _ in range(delay):
            await trio.lowlevel.checkpoint()
        with pytest.raises(PeerError, match="waiting"):
            await link.receive()
        gave_up[link.timeout] = trio.current_time()

    async with trio.open_nursery() as nursery:
        nursery.start_soon(wait, ends[0], 0)
        nursery.start_soon(wait, ends[1], 3)
    assert gave_up == {5: 5, 9: 9}
