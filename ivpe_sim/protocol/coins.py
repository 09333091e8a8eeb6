"""Randomness: the verifier's coins, and the separate streams of a seeded run."""

import functools
import hashlib
import json
import math
import os
import random
import secrets

import numpy as np

from ivpe_sim.algebra.arrays import Array, Index, bytes_of, uniform


def derive(seed: int | None, *purpose: object) -> int | None:
    """A seed that is unrelated to that of any other seed or purpose. No seed stays no seed."""
    if seed is None:
        return None
    return int.from_bytes(hashlib.sha256(json.dumps([seed, *purpose]).encode()).digest())


def fresh_seed() -> int:
    """A seed that is short enough to type again."""
    return secrets.randbelow(10**9)


def generator(seed: int | None) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(seed))


def coin_type(bound: int) -> type:
    """The type of an array of coins below `bound`: that of challenges, unless it is too narrow."""
    return Index if bound <= 1 << 31 else np.int64 if bound <= 1 << 63 else object


class Coins:
    """A verifier's source of uniform challenges.

    Args:
        seed: Makes the coins repeatable. Without it they come from the operating system.
    """

    def __init__(self, seed: int | None = None) -> None:
        self._read = os.urandom if seed is None else bytes_of(generator(seed))

    def draw(self, bound: int, shape: tuple[int, ...]) -> Array:
        """Draw independent uniform integers.

        Args:
            bound: They are from 0 to `bound` − 1.
            shape: The shape of the array to return.
        """
        drawn = uniform(bound, math.prod(shape), self._read)
        return drawn.astype(coin_type(bound)).reshape(shape)


class UnscriptedError(Exception):
    """A verifier asked for coins that its script does not hold."""


class ScriptedCoins(Coins):
    """Challenges fixed beforehand: a row for each point, used from left to right."""

    def __init__(self, script: Array) -> None:
        self._script = script

    def draw(self, bound: int, shape: tuple[int, ...]) -> Array:
        count = math.prod(shape[1:])
        drawn, self._script = self._script[:, :count], self._script[:, count:]
        if drawn.size != math.prod(shape) or drawn.max() >= bound:
            raise UnscriptedError("this verifier cannot draw the scripted challenges")
        return drawn.reshape(shape)


class StrategyRandomness:
    """A strategy's own random stream, made on first use so that we can tell who is randomised."""

    def __init__(self, seed: int | None) -> None:
        self._seed = seed
        self.used = False

    @functools.cached_property
    def for_arrays(self) -> np.random.Generator:
        self.used = True
        return generator(self._seed)

    @functools.cached_property
    def for_integers(self) -> random.Random:
        self.used = True
        return random.Random(self._seed)
