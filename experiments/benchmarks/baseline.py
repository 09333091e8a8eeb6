"""The yardstick: the protocol as one would first write it, in plain integers, a trial an exchange.

Prover and verifier are trio tasks on memory channels. It is given every advantage that keeps it
plain: no frames, no checks of shape or range, and the table and f(x) computed only once.
"""

import math
import random

import trio

P = 2**31 - 1
D, ETA, N, ROUNDS = 256, 4, 8, 4

Z = [
    [math.prod((b - j) * pow(s - j, -1, P) for j in range(ETA) if j != s) % P for s in range(ETA)]
    for b in range(N)
]


def evaluate(coefficients, x):
    total = 0
    for coefficient in reversed(coefficients):
        total = (total * x + coefficient) % P
    return total


def fold(coefficients, b):
    z0, z1, z2, z3 = Z[b]
    groups = zip(*[iter(coefficients)] * ETA, strict=True)
    return [(z0 * a0 + z1 * a1 + z2 * a2 + z3 * a3) % P for a0, a1, a2, a3 in groups]


async def adaptive_prover(f, value, send, receive):
    y = await receive.receive()
    claim = (value + 1) % P
    await send.send(claim)
    for _ in range(ROUNDS):
        next_y = pow(y, ETA, P)
        values = [evaluate(f[s::ETA], next_y) for s in range(ETA)]
        values[0] = (values[0] + claim - evaluate(values, y)) % P
        await send.send(values)
        b = await receive.receive()
        f, claim, y = fold(f, b), fold(values, b)[0], next_y


async def verifier(table, y, coins, send, receive):
    await send.send(y)
    claim, index, accepted = await receive.receive(), 0, True
    for _ in range(ROUNDS):
        values = await receive.receive()
        accepted &= evaluate(values, y) == claim
        b = coins.randrange(N)
        await send.send(b)
        claim, index, y = fold(values, b)[0], index * N + b, pow(y, ETA, P)
    return accepted and claim == table[index]


def acceptance_rate(trials):
    coins = random.Random(1)
    f, x = [coins.randrange(P) for _ in range(D)], coins.randrange(P)
    level = [f]
    for _ in range(ROUNDS):
        level = [fold(node, b) for node in level for b in range(N)]
    table, value = [entry for (entry,) in level], evaluate(f, x)

    async def main():
        accepted = 0
        for _ in range(trials):
            to_prover, from_verifier = trio.open_memory_channel(2)
            to_verifier, from_prover = trio.open_memory_channel(2)
            async with trio.open_nursery() as nursery:
                nursery.start_soon(adaptive_prover, f, value, to_verifier, from_verifier)
                accepted += await verifier(table, x, coins, to_prover, from_prover)
        return accepted / trials

    return trio.run(main)
