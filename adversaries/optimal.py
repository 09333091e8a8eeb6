"""The best cheater against whichever verifier it faces, found by solving the game."""

import weakref
from fractions import Fraction

from ivpe_sim import (
    ArrayStrategy,
    ArrayTurn,
    InputError,
    Parameters,
    PluginError,
    Polynomial,
    Rehearsal,
)

from ._common import Array
from ._exhaustive import ExhaustiveGame, ExhaustivePlayer
from ._limits import TooLargeError
from ._root_sets import RootGame, RootPlayer

_TINY = "--field 5 --d 4 --eta 2 --c 2 --repetitions 1"

_games: weakref.WeakKeyDictionary[Rehearsal, ExhaustiveGame | RootGame]
_games = weakref.WeakKeyDictionary()
"""A cell's game is solved once, and forgotten with its rehearsal."""


class Optimal(ArrayStrategy):
    """Solves the game against the verifier that it faces."""

    formula = "p*, or what the verifier really allows"
    deterministic = True

    def predicted(self, parameters: Parameters, f: Polynomial, x: tuple[int, ...]) -> Fraction:
        return parameters.tight_bound

    def rehearse_with(self, rehearsal: Rehearsal) -> None:
        if rehearsal not in _games:
            _games[rehearsal] = _game_against(rehearsal)
        self._game = _games[rehearsal]

    def claim(self, turn: ArrayTurn) -> Array:
        try:
            self._player: ExhaustivePlayer | RootPlayer = self._game.player(turn)
        except (TooLargeError, InputError) as error:  # This late, it would look like a crash.
            advice = f"; try {_TINY}" * isinstance(error, TooLargeError)
            raise PluginError(f"optimal: {error}{advice}") from None
        return self._player.claims

    def split(self, turn: ArrayTurn) -> Array:
        return self._player.split(turn)

    def notice(self, turn: ArrayTurn, challenges: Array) -> None:
        self._player.notice(challenges, turn.parameters.challenges)


def _game_against(rehearsal: Rehearsal) -> ExhaustiveGame | RootGame:
    """Try every message where that is affordable, since it assumes nothing of the verifier."""
    try:
        _ = rehearsal.ways  # Both solvers need the coins to be listed.
        return ExhaustiveGame(weakref.proxy(rehearsal))
    except TooLargeError as error:
        too_large = error
    except InputError as error:
        raise ValueError(f"the game cannot be solved, because {error}") from None
    try:
        return RootGame(weakref.proxy(rehearsal))
    except TooLargeError as error:
        smaller = min(error, too_large, key=lambda each: each.bits)
        raise ValueError(f"{smaller}; try fewer repetitions or rounds") from None
    except InputError as error:
        raise ValueError(
            f"{error}, so every message must be tried, and {too_large} for that; try {_TINY}"
        ) from None
