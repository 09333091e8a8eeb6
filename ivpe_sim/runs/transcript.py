"""One point's exchange in plain integers, gathered from the events of a real one."""

from collections.abc import Iterator
from typing import Any

import attrs

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.net.drivers import Outcome
from ivpe_sim.protocol.events import (
    ChallengesDrawn,
    CheckMade,
    Event,
    FrameEvent,
    RoundStarted,
    add_observer,
)
from ivpe_sim.protocol.rejections import SUM_CHECK, Rejection
from ivpe_sim.protocol.verifier import Verifier


@attrs.define
class Round:
    """What the verifier saw and did. None stands for a step that it did not take."""

    level: int
    standing: int
    values: list[int]
    frame: int
    """The Split's place among the transcript's frames."""
    total: int | None = None
    """Σ y^s·v_s, which the sum check compared with the standing claim."""
    challenge: int | None = None
    next_claim: int | None = None
    look_ups: list[tuple[int, int]] = attrs.Factory(list)
    """The table's entry and the prover's value, for each table check made before the challenge."""

    @property
    def failed(self) -> bool:
        mismatch = any(entry != value for entry, value in self.look_ups)
        return mismatch or self.total not in (None, self.standing)


@attrs.define
class Repetition:
    rounds: list[Round] = attrs.Factory(list)
    look_up: tuple[int, int] | None = None
    """The table's entry and the last standing claim."""

    @property
    def failed(self) -> bool:
        mismatch = self.look_up is not None and self.look_up[0] != self.look_up[1]
        return mismatch or any(each.failed for each in self.rounds)


class Transcript:
    """Observes a verifier on behalf of the point at index `point`."""

    def __init__(self, verifier: Verifier, point: int = 0) -> None:
        self.verifier = verifier
        self.point = point
        self.x: tuple[int, ...] = tuple(verifier.points[point].tolist())
        self.frames: list[FrameEvent] = []
        self.repetitions: list[Repetition] = []
        self.outcome: Outcome | None = None
        self._running: list[Repetition] = []
        verifier.observe = add_observer(verifier.observe, self._observe)

    @property
    def claim(self) -> int | None:
        return None if self.verifier.claim is None else int(self.verifier.claim[self.point])

    @property
    def rounds(self) -> tuple[Round, ...]:
        """The rounds of all the repetitions, one repetition after another."""
        return tuple(each for repetition in self.repetitions for each in repetition.rounds)

    @property
    def accepted(self) -> bool | None:
        """None until the verdict, and for good if the exchange failed."""
        verdict = self.outcome.accepted if self.outcome else None
        return None if verdict is None else bool(verdict[self.point])

    @property
    def rejection(self) -> Rejection | None:
        return self.verifier.rejection(self.point)

    def _observe(self, event: Event) -> None:
        if isinstance(event, FrameEvent):
            self.frames.append(event)
        elif self.rejection:
            return  # The exchange may go on for other points when this one is already rejected.
        elif isinstance(event, RoundStarted):
            self._note_round(event)
        elif isinstance(event, ChallengesDrawn):
            for repetition, b, claim in self._lanes(event.challenges, event.standing):
                repetition.rounds[-1].challenge, repetition.rounds[-1].next_claim = b, claim
        else:
            self._note_check(event)

    def _note_round(self, event: RoundStarted) -> None:
        if event.level == 1:
            self._running = [Repetition() for _ in event.values[0]]
            self.repetitions += self._running
        for repetition, standing, values in self._lanes(event.standing, event.values):
            repetition.rounds.append(Round(event.level, standing, values, len(self.frames) - 1))

    def _note_check(self, event: CheckMade) -> None:
        if not self.repetitions:  # A constant has a look-up and no rounds.
            self.repetitions = self._running = [Repetition()]
        for repetition, expected, received in self._lanes(event.expected, event.received):
            if event.check == SUM_CHECK:
                repetition.rounds[-1].total = received
            elif repetition.rounds and repetition.rounds[-1].challenge is None:
                repetition.rounds[-1].look_ups.append((expected, received))
            else:
                repetition.look_up = expected, received

    def _lanes(self, first: Array, second: Array) -> Iterator[tuple[Repetition, Any, Any]]:
        """Each running repetition of our point, with its entries in two arrays."""
        rows = first[self.point].tolist(), second[self.point].tolist()
        return zip(self._running, *rows, strict=False)
