"""The settings in which the page lets a student play, with its own copy of the verifier."""

from ivpe_sim.runs.runs import Run
from ivpe_sim.runs.settings import RunSettings
from ivpe_sim.teach.examples import EXAMPLE, small_run
from ivpe_sim.teach.notation import Notation
from ivpe_sim.teach.page.recordings import Json

_FOR_THREE_PILES = "5 + 12x + 7x^2 + 10x^3 + 11x^4 + 3x^5 + 12x^6 + 11x^7 + 2x^8"

# Past these limits the picture is too crowded, or its steps too fine to drag a value by.
_LARGEST_ORDER = 101
_LARGEST_ETA = 4
_MOST_CHALLENGES = 8
_MOST_ROUNDS = 4


def is_playable(run: Run) -> bool:
    """Whether its numbers are few and small enough to steer by hand, in a prime field."""
    p = run.parameters
    return (
        p.field.characteristic == p.field.order <= _LARGEST_ORDER
        and p.eta <= _LARGEST_ETA
        and p.challenges <= _MOST_CHALLENGES
        and 1 <= p.rounds <= _MOST_ROUNDS
    )


def practice_runs(run: Run) -> list[Run]:
    """The page's own setting if it is playable, and then an example of lines and one of curves."""
    own = [run] if is_playable(run) else []
    examples = [
        small_run(RunSettings(poly, 2, field=17, eta=eta, c=2))
        for poly, eta in [(EXAMPLE, 2), (_FOR_THREE_PILES, 3)]
    ]
    return own + [each for each in examples if not own or game(each) != game(run)]


def game(run: Run) -> Json:
    """What `Game` in protocol.js is made from, and the words to go with it."""
    p, x, notation = run.parameters, run.inputs.points[0].tolist(), Notation(run.parameters.field)
    return {
        "modulus": str(p.field.order),
        "eta": p.eta,
        "challenges": p.challenges,
        "coefficients": [str(a) for a in run.f.padded(p.eta).tolist()],
        "points": [str(y) for y in p.round_points(x)],
        "formula": notation.formula(run.f),
        "query": f"f({notation.numbers(x)})",
        "setting": str(p),
    }
