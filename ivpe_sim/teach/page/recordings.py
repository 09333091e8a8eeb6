"""Stories in the form that the page's first part plays them back."""

import json

import attrs

from ivpe_sim.teach.exchange import exchange
from ivpe_sim.teach.notation import integer
from ivpe_sim.teach.page.dissect import contents, dissect
from ivpe_sim.teach.scenes import Scene
from ivpe_sim.teach.story import RoundWithTruth, Story

Json = dict[str, object]

# The error's picture and the list of messages have room for this many.
_MOST_CHALLENGES = 16
_MOST_FRAMES = 40


class Recorder:
    """Branches share most of their scenes, rounds and frames, so each piece is stored once."""

    def __init__(self) -> None:
        self.pieces: list[Json] = []
        self._indices: dict[str, int] = {}

    def record(self, story: Story) -> Json:
        """The story from its query on, with indices in `pieces` standing for the pieces."""
        transcript, notation, told = story.transcript, story.notation, exchange(story)
        repetitions = {}
        for index, rounds in story.shown().items():
            look_up = transcript.repetitions[index].look_up
            repetitions[index] = {
                "rounds": [self._index_of(_round(lane, story)) for lane in rounds],
                "entry": look_up and notation.number(look_up[0]),
                "found": look_up and look_up[0] == look_up[1],
            }
        return {
            "scenes": [self._index_of(attrs.asdict(scene)) for scene in told],
            "frames": [self._index_of(_frame(story, index)) for index in _frames_told(story, told)],
            "repetitions": repetitions,
            "claim": None if transcript.claim is None else notation.number(transcript.claim),
            "truth": notation.number(story.truth),
            "lie": story.is_lie,
            "accepted": transcript.accepted,
        }

    def _index_of(self, piece: Json) -> int:
        index = self._indices.setdefault(json.dumps(piece), len(self.pieces))
        if index == len(self.pieces):
            self.pieces.append(piece)
        return index


def _frames_told(story: Story, told: list[Scene]) -> list[int]:
    """All the frames; or only those of the scenes, if they are many or carry other trials too."""
    count, alone = len(story.transcript.frames), len(story.transcript.verifier.points) == 1
    if alone and count <= _MOST_FRAMES:
        return list(range(count))
    return sorted({scene.frame for scene in told})


def _round(lane: RoundWithTruth, story: Story) -> Json:
    b, notation = lane.round.challenge, story.notation
    if b is None:
        return {"challenge": None}
    p = story.parameters
    sent = p.field.dot(p.weights, p.field.array(lane.round.values))
    truth = p.field.sub(sent, lane.errors)
    errors, roots = lane.errors.tolist(), lane.roots
    shown = set(range(p.challenges))
    if len(shown) > _MOST_CHALLENGES:
        shown = {*range(_MOST_CHALLENGES // 2), *roots[:3], b}
    columns = [
        {
            "b": each,
            "error": float(error := notation.signed(errors[each])),
            "errorText": ("+" if error > 0 and notation.is_prime else "") + integer(error),
            "sent": notation.number(sent[each]),
            "truth": notation.number(truth[each]),
        }
        for each in sorted(shown)
    ]
    return {
        "challenge": b,
        "next": {"claim": notation.number(sent[b]), "truth": notation.number(truth[b])},
        "error": {"roots": len(roots), "columns": columns} if lane.lying else None,
    }


def _frame(story: Story, index: int) -> Json:
    event = story.transcript.frames[index]
    return {
        "index": index,
        "fromVerifier": event.from_verifier,
        "name": type(event.message).__name__ if event.message else "Malformed frame",
        "contents": contents(event, story.notation, story.transcript.point),
        "size": len(event.frame),
        "bytes": list(dissect(event, story.notation, story.transcript.point)),
    }
