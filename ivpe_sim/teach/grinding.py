"""Watching a grinder: the messages that it tries on its own copy of the verifier."""

from collections.abc import Sequence
from typing import Any, cast

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ivpe_sim import Rehearsal
from ivpe_sim.protocol.strategy import ArrayStrategy


@attrs.define
class Tries:
    """The messages that a prover tried before it sent one."""

    count: int = 0
    answers: list[tuple[list[int], int]] = attrs.Factory(list)
    """Each message's values and the copy's challenge. Kept only if a message has one repetition."""


def watch_tries(strategy: ArrayStrategy) -> dict[int, Tries]:
    """Return a dictionary that fills as the strategy plays, keyed by its splits' numbers from 1.

    It stays empty unless the strategy declares that it rehearses anew for each message.
    """
    tries: dict[int, Tries] = {}
    if getattr(strategy, "rehearsals_a_round", 0):
        hand_over = strategy.rehearse_with
        strategy.rehearse_with = lambda rehearsal: hand_over(  # type: ignore[method-assign]
            cast(Rehearsal, _WatchedRehearsal(rehearsal, tries))
        )
    return tries


@attrs.frozen
class _WatchedRehearsal:
    """Passes every call on to the real rehearsal, and notes what is played."""

    _rehearsal: Rehearsal
    _tries: dict[int, Tries]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._rehearsal, name)

    def play(self, x: ArrayLike, claims: ArrayLike, splits: Sequence[ArrayLike], coins: Any) -> Any:
        replies = self._rehearsal.play(x, claims, splits, coins)
        if len(splits):
            p, challenges = self._rehearsal.parameters, replies.challenges[:, -1]
            tries = self._tries.setdefault(len(splits), Tries())
            tries.count += len(challenges)
            if self._rehearsal.width == 1:
                values = np.broadcast_to(p.field.array(splits[-1]), (*challenges.shape, p.eta))
                tries.answers += zip(values[:, 0].tolist(), challenges[:, 0].tolist(), strict=True)
        return replies
