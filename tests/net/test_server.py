"""No client can stop the server for others, and no server can hang a client."""

import contextlib
import functools
import resource
import socket
import struct
import threading
import types

import attrs
import numpy as np
import pytest
import trio
from helpers import direct_value, problem, verifier_and_prover

import ivpe_sim
from ivpe_sim import Challenge, PeerError
from ivpe_sim.net import capacity, frames, queues, server
from ivpe_sim.net.links import LOOPBACK, connect
from ivpe_sim.protocol.costs import proof_cost
from ivpe_sim.protocol.messages import Refusal
from ivpe_sim.protocol.prover import set_up_depth

F, PARAMETERS = problem("mersenne31", (4096,), 8, 2)
QUERY = verifier_and_prover(F, PARAMETERS)[0].start()
PATIENT = 300


@pytest.fixture
def ask(tmp_path):
    ivpe_sim.init(F, eta=8, c=2, out=tmp_path / "f.table")

    async def ask(port, x=5, timeout=PATIENT):
        return await ivpe_sim.query_async(
            f"{LOOPBACK}:{port}", tmp_path / "f.table", x, timeout=timeout
        )

    return ask


@contextlib.contextmanager
def open_files(soft):
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (soft, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)


@pytest.fixture
def many_open_files():
    with open_files(4096):
        yield


async def start(nursery, timeout=PATIENT, **options):
    return await nursery.start(functools.partial(ivpe_sim.serve, F, timeout=timeout, **options))


async def until_dropped(stream):
    with contextlib.suppress(trio.BrokenResourceError):
        async for _ in stream:
            pass
    await stream.aclose()


async def refusal_of(port, *messages):
    link = await connect(LOOPBACK, port, PATIENT)
    for message in messages:
        await link.send(frames.encode(message))
    while not isinstance(reply := frames.decode(await link.receive()), Refusal):
        pass
    await link.close()
    return reply.reason


@pytest.mark.slow
async def test_two_hundred_honest_clients_among_bad_ones(nursery, ask):
    port, values, dropped = await start(nursery), {}, []

    async def honest(x):
        values[x] = (await ask(port, x)).value

    async def rude(data):
        stream = await trio.open_tcp_stream(LOOPBACK, port)
        await stream.send_all(data)
        await until_dropped(stream)
        dropped.append(data)

    async def reset():
        async with await trio.open_tcp_stream(LOOPBACK, port) as stream:
            await stream.send_all(frames.encode(QUERY))
            stream.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

    insults = [
        b"GET / HTTP/1.1\r\n\r\n",
        b"\xff" * 4,
        b"\0\0\0\2\xff\xff",
        frames.encode(QUERY) * 2,
    ] * 10
    idlers = [await trio.open_tcp_stream(LOOPBACK, port) for _ in range(20)]
    for stream in idlers[:10]:
        await stream.send_all(frames.encode(QUERY)[:-1])
    async with trio.open_nursery() as clients:
        for x in range(200):
            clients.start_soon(honest, x)
            if x < len(insults):
                clients.start_soon(rude, insults[x])
                clients.start_soon(reset)
    for stream in idlers:
        await stream.aclose()
    assert len(values) == 200
    assert [values[x] for x in (0, 7, 199)] == [direct_value(F, [x]) for x in (0, 7, 199)]
    assert len(dropped) == len(insults)


@pytest.mark.parametrize("sent", [b"", frames.encode(QUERY)[:9], frames.encode(QUERY)], ids=len)
async def test_a_client_that_falls_silent_is_dropped(nursery, sent):
    stream = await trio.open_tcp_stream(LOOPBACK, await start(nursery, timeout=0.2))
    await stream.send_all(sent)
    with trio.move_on_after(PATIENT) as waited:
        await until_dropped(stream)
    assert not waited.cancelled_caught


async def test_idlers_cannot_hold_every_connection(nursery, ask, monkeypatch):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 5)
    monkeypatch.setattr(queues, "PATIENCE", 0.05)
    port = await start(nursery, timeout=10 * PATIENT)
    idlers = [await trio.open_tcp_stream(LOOPBACK, port) for _ in range(30)]
    assert (await ask(port)).accepted
    for stream in idlers:
        await stream.aclose()


@pytest.mark.parametrize(
    ("module", "limit", "value"),
    [(server, "MAX_CONNECTIONS", 3), (capacity, "SMALL_MEMORY", 1 << 19)],
)
async def test_clients_past_a_limit_wait_their_turn(
    nursery, ask, monkeypatch, module, limit, value
):
    monkeypatch.setattr(module, limit, value)
    monkeypatch.setattr(queues, "PATIENCE", PATIENT)
    port, values = await start(nursery), {}

    async def honest(x):
        values[x] = (await ask(port, x)).value

    async with trio.open_nursery() as clients:
        for x in range(40):
            clients.start_soon(honest, x)
    assert len(values) == 40
    assert values[39] == direct_value(F, [39])


@pytest.mark.slow
async def test_a_thousand_clients_at_once_are_all_served(nursery, many_open_files):
    port, claims = await start(nursery), []
    links = [await connect(LOOPBACK, port, PATIENT) for _ in range(1000)]
    for link in links:
        await link.send(frames.encode(QUERY))
    for link in links:
        claims += frames.decode(await link.receive()).values.tolist()
        await link.close()
    assert claims == [direct_value(F, [5])] * 1000


async def test_serving_leaves_the_callers_limit_on_open_files(nursery, ask):
    with open_files(1000):
        assert (await ask(await start(nursery))).accepted
        assert resource.getrlimit(resource.RLIMIT_NOFILE)[0] == 1000


async def test_a_queue_that_never_moves_is_told_busy(nursery, ask, monkeypatch, caplog):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 1)
    monkeypatch.setattr(queues, "PATIENCE", PATIENT)
    monkeypatch.setattr(queues, "BUSY_AFTER", 0.1)
    port = await start(nursery)
    async with await trio.open_tcp_stream(LOOPBACK, port):
        with pytest.raises(PeerError, match="busy, and out of connections"):
            await ask(port)
    assert "the server is busy" in caplog.text
    monkeypatch.setattr(queues, "BUSY_AFTER", PATIENT)
    assert (await ask(port)).accepted


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"repetitions": 2**60}, "past the limit"),
        ({"repetitions": 2**20, "points": np.zeros((99, 1), "u4")}, "MiB a message"),
        (
            {"repetitions": 2**20, "sequential": True, "points": np.zeros((999, 1), "u4")},
            "more time or memory",
        ),
        ({"repetitions": 0}, "1 or more"),
        ({"eta": 0}, "from 2 to"),
        ({"eta": 2**40}, "from 2 to"),
        ({"challenges": 2**60}, "up to 2^24"),
        ({"challenges": 8}, "above 1"),
        ({"points": np.array([[2**31]], "u4")}, "outside the field"),
        ({"points": np.zeros((1, 2), "u4")}, "shape"),
    ],
)
async def test_greedy_or_senseless_parameters_are_refused(nursery, ask, change, cause):
    port = await start(nursery)
    assert cause in await refusal_of(port, attrs.evolve(QUERY, **change))
    assert (await ask(port)).accepted


@pytest.mark.parametrize(
    ("field", "d"), [("mersenne31", 2**28), ("goldilocks", 2**28), ("bn254", 2**24)]
)
def test_one_point_with_the_plans_best_choice_is_within_the_limits(field, d):
    plan = ivpe_sim.plan(d, field=field)
    best, f = plan.choices[0], types.SimpleNamespace(field=plan.field, shape=plan.shape)
    parameters = ivpe_sim.Parameters(plan.field, plan.shape, best.eta, best.c)

    def cost(points):
        return proof_cost(f, parameters, set_up_depth(parameters), points, best.repetitions, False)

    capacity.check_cost(cost(1), f)
    with pytest.raises(ivpe_sim.InputError, match="more time or memory"):
        capacity.check_cost(cost(16), f)


@pytest.mark.parametrize(("values", "cause"), [([[16]], "out of range"), ([[1, 1]], "shape")])
async def test_a_bad_challenge_never_reaches_the_arithmetic(nursery, values, cause):
    assert cause in await refusal_of(await start(nursery), QUERY, Challenge(np.array(values, "u1")))


async def test_large_queries_that_hold_the_memory_keep_out_only_large_ones(
    nursery, ask, monkeypatch
):
    monkeypatch.setattr(capacity, "LARGE_MEMORY", 40 << 20)
    monkeypatch.setattr(queues, "PATIENCE", PATIENT)
    monkeypatch.setattr(queues, "BUSY_AFTER", 0.1)
    port, large = await start(nursery), attrs.evolve(QUERY, repetitions=100_000)
    holder = await connect(LOOPBACK, port, PATIENT)
    await holder.send(frames.encode(large))
    await holder.receive()
    assert "busy" in await refusal_of(port, large)
    assert (await ask(port)).accepted

    monkeypatch.setattr(queues, "PATIENCE", 0)
    await holder.receive()
    assert "out of order" in await refusal_of(port, large, QUERY)
    with pytest.raises(PeerError, match="hung up"):
        await holder.receive()
    await holder.close()


async def test_clients_share_one_copy_of_the_weights(nursery, ask):
    seen = []

    class Spy(ivpe_sim.Strategy):
        def claim(self, turn):
            seen.append(turn.parameters)
            return turn.true_claim

    port = await start(nursery, adversary=Spy)
    await ask(port)
    await ask(port)
    assert seen[0] is seen[1]


async def test_the_least_used_set_up_makes_room_for_a_new_one(nursery, monkeypatch):
    built, build = [], capacity.evaluator

    def counted(f, weights, depth):
        built.append(len(weights))
        return build(f, weights, depth)

    monkeypatch.setattr(capacity, "evaluator", counted)
    monkeypatch.setattr(capacity, "MAX_SET_UPS", 2)
    port = await start(nursery)
    for choices in 16, 16, 17, 18, 16, 17:
        query = attrs.evolve(QUERY, challenges=choices)
        assert "out of order" in await refusal_of(port, query, query)
    assert built == [16, 17, 18, 17]


async def test_a_set_up_that_ran_out_of_memory_is_tried_again(nursery, ask, monkeypatch):
    def too_large(*given):
        raise MemoryError

    port = await start(nursery)
    with monkeypatch.context() as patch:
        patch.setattr(capacity, "evaluator", too_large)
        with pytest.raises(PeerError):
            await ask(port)
    assert (await ask(port)).accepted


async def test_nothing_is_computed_for_clients_that_have_left(nursery, ask, monkeypatch):
    released, build, answered = threading.Event(), capacity.evaluator, []
    monkeypatch.setattr(capacity, "evaluator", lambda *given: released.wait() and build(*given))

    class Spy(ivpe_sim.Strategy):
        def claim(self, turn):
            answered.append(turn.x)
            return turn.true_claim

    port = await start(nursery, adversary=Spy)
    for _ in range(20):
        async with await trio.open_tcp_stream(LOOPBACK, port) as stream:
            await stream.send_all(frames.encode(QUERY))
    released.set()
    assert (await ask(port, 7)).accepted
    assert answered == [(7,)]


async def test_nobody_waits_for_another_clients_set_up(nursery, ask, monkeypatch):
    released, begun, build = threading.Event(), [], capacity.evaluator

    def slow_for_others(f, weights, depth):
        if weights.shape != PARAMETERS.weights.shape:
            begun.append(depth)
            released.wait()
        return build(f, weights, depth)

    monkeypatch.setattr(capacity, "evaluator", slow_for_others)
    port = await start(nursery)
    hogs = [await connect(LOOPBACK, port, PATIENT) for _ in range(2)]
    try:
        for choices, link in enumerate(hogs, 17):
            await link.send(frames.encode(attrs.evolve(QUERY, challenges=choices)))
        while len(begun) < 2:  # noqa: ASYNC110
            await trio.sleep(0.01)
        assert (await ask(port)).accepted
    finally:
        released.set()
        for link in hogs:
            await link.close()


async def test_a_strategy_that_raises_ends_one_exchange_only(nursery, ask, caplog):
    class Touchy(ivpe_sim.Strategy):
        def claim(self, turn):
            return turn.true_claim + 0 // turn.x[0]

    port = await start(nursery, adversary=Touchy)
    with pytest.raises(PeerError, match="hung up"):
        await ask(port, 0)
    assert "ZeroDivisionError" in caplog.text
    assert (await ask(port, 1)).accepted


async def fake_server(nursery, data):
    async def handle(stream):
        await stream.send_all(data)
        await until_dropped(stream)

    listeners = await nursery.start(functools.partial(trio.serve_tcp, handle, 0, host=LOOPBACK))
    return listeners[0].socket.getsockname()[1]


@pytest.mark.parametrize(
    "data", [b"SSH-2.0-hello\r\n", b"\0\0\0\1\xff", frames.encode(QUERY)], ids=len
)
async def test_a_server_that_talks_nonsense_is_rejected(nursery, ask, data):
    result = await ask(await fake_server(nursery, data))
    assert result.results[0].rejection.reason == "malformed"


async def test_a_server_that_stops_halfway_meets_the_deadline(nursery, ask):
    with pytest.raises(PeerError, match=r"waiting for 1 s"):
        await ask(await fake_server(nursery, b"\0\0\1\0abc"), timeout=1)


async def test_a_servers_words_cannot_drive_the_terminal(nursery, ask):
    with pytest.raises(PeerError, match=r"refused: \\x1b\[2J\\nf\(5\) = 1"):
        await ask(await fake_server(nursery, frames.encode(Refusal("\x1b[2J\nf(5) = 1"))))
