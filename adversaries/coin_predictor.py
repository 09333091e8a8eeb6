"""A cheater that studies the verifier's coins. Against fair ones, it learns nothing."""

from fractions import Fraction

import numpy as np

from ivpe_sim import ArrayTurn, Parameters, Polynomial

from ._common import Array, Liar, aim

_MOST_PAIRED = 32
"""With more challenges than this, pairs of them are too many to count."""
_ROUNDS_BACK = 3
_SAMPLE = 1024
"""How many lanes of a round are counted in looking for a dependence between challenges."""
_NO_CONTEXT = "none"


class CoinPredictor(Liar):
    """Aims at the challenges that earlier coins make likely."""

    formula = "p*, more on flawed coins"
    shares_between_trials = True

    def __init__(self) -> None:
        self._last: dict[tuple[int, int], Array] = {}
        self._levels: dict[int, _Tally] = {}

    def split(self, turn: ArrayTurn) -> Array:
        tally, contexts = self._levels.setdefault(turn.level, _Tally()), self._contexts(turn)
        name, roots = tally.plan(turn, contexts)
        values, usable = aim(turn, roots, contexts[name])
        if not usable.all():
            values[~usable] = turn.cover()[~usable]
        return values

    def notice(self, turn: ArrayTurn, challenges: Array) -> None:
        self._levels[turn.level].count(self._contexts(turn), challenges, turn.parameters.challenges)
        self._last[turn.repetition, turn.level] = challenges

    def predicted(self, parameters: Parameters, f: Polynomial, x: tuple[int, ...]) -> Fraction:
        return parameters.tight_bound

    def _contexts(self, turn: ArrayTurn) -> dict[str, Array]:
        """The earlier challenges that might predict the next, each by point and repetition."""
        contexts: dict[str, Array | None] = {}
        if turn.parameters.challenges <= _MOST_PAIRED:
            contexts["exchange"] = self._last.get((turn.repetition, turn.level))
            contexts["repetition"] = self._last.get((turn.repetition - 1, turn.level))
            for back, challenges in enumerate(turn.challenges[::-1][:_ROUNDS_BACK], 1):
                contexts[f"{back} rounds back"] = challenges
            if turn.level == 1:
                contexts["last round"] = self._last.get(
                    (turn.repetition - 1, turn.parameters.rounds)
                )
        contexts[_NO_CONTEXT] = np.zeros(turn.group.shape, np.intp)
        return {
            name: context[: len(turn.group)]
            for name, context in contexts.items()
            if context is not None and context[: len(turn.group)].shape == turn.group.shape
        }


class _Tally:
    """For one round: how often each challenge has followed each value of each context."""

    def __init__(self) -> None:
        self._counts: dict[str, Array] = {}

    def count(self, contexts: dict[str, Array], challenges: Array, choices: int) -> None:
        for name, context in contexts.items():
            # A slight bias needs every lane to show; a dependence shows in a sample.
            rows, size = (1, challenges.size) if name == _NO_CONTEXT else (choices, _SAMPLE)
            pairs = context.ravel()[:size] * choices + challenges.ravel()[:size]
            seen = np.bincount(pairs, minlength=rows * choices).reshape(rows, choices)
            self._counts[name] = self._counts.get(name, 0) + seen

    def plan(self, turn: ArrayTurn, contexts: dict[str, Array]) -> tuple[str, Array]:
        """The most telling context, and for each of its values the η − 1 likeliest challenges."""
        choices, wanted = turn.parameters.challenges, turn.parameters.eta - 1
        known = [name for name in contexts if name in self._counts]
        if known:
            name = max(known, key=lambda name: _hit_rate(self._counts[name], wanted))
            counts = self._counts[name]
        else:  # With nothing counted yet, bet that history repeats.
            name = next(iter(contexts))
            counts = np.zeros((1, choices)) if name == _NO_CONTEXT else np.eye(choices)
        ties_broken = counts + turn.rng.random(counts.shape)
        return name, np.argpartition(-ties_broken, wanted - 1, axis=1)[:, :wanted]


def _hit_rate(counts: Array, wanted: int) -> float:
    """The share of hits that the best guesses would have had, less what luck alone gives."""
    total = int(counts.sum())
    hits = int(np.sort(counts, axis=1)[:, -wanted:].sum())
    # The second term grows with the number of guesses, as the hits that are due to luck do.
    return float(hits / total - 0.7 * (len(counts) * wanted / total) ** 0.5)
