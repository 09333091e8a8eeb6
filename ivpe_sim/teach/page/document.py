"""The self-contained page, put together from its data and its assets."""

from collections.abc import Sequence

import attrs

from ivpe_sim import formatting
from ivpe_sim.errors import printable
from ivpe_sim.reports.templates import render
from ivpe_sim.runs.runs import Run
from ivpe_sim.teach.examples import PROVERS
from ivpe_sim.teach.opening import opening
from ivpe_sim.teach.page.branches import offered_provers
from ivpe_sim.teach.page.practice import game, is_playable, practice_runs
from ivpe_sim.teach.page.recordings import Json, Recorder
from ivpe_sim.teach.page.timelines import LATENCY_MILLISECONDS, timelines
from ivpe_sim.teach.scenes import Voice
from ivpe_sim.teach.story import Story


def page(stories: Sequence[Story], run: Run, note: str) -> str:
    """Return the HTML of a page that tells the stories in order. They share the setting `run`."""
    first, practice = stories[0], practice_runs(run)
    formula = first.notation.formula(run.f)
    data = {
        "watch": _watch(stories, run) | {"formula": formula, "note": note},
        "games": [game(each) for each in practice],
        "ownGame": is_playable(run),
        "timelines": timelines(practice[0]),
        "latency": LATENCY_MILLISECONDS,
    }
    caveat = ""
    if first.odds.variant:
        caveat = (
            f"The exchanges of part 1 are with the verifier {printable(run.verifier.label)}. "
            "The overview and the other parts show the paper's verifier."
        )
    return render(__package__, "page.html", formula=formula, caveat=caveat, data=data)


def _watch(stories: Sequence[Story], run: Run) -> Json:
    first, recorder = stories[0], Recorder()
    p, notation, offered = first.parameters, first.notation, offered_provers(stories, run)
    provers = [
        {
            "name": (name := printable(prover.adversary.label)),
            "words": PROVERS.get(name, f"plays {name}"),  # In the menu, after "a prover that".
            "run": prover.story and recorder.record(prover.story),
            "branches": [each and recorder.record(each) for each in prover.branches],
        }
        for prover in offered
    ]
    tree, coefficients = first.tree, first.coefficients
    # The overview says what the verifier would say of the task, so the rest joins the next scene.
    task, second, *later = opening(first)
    facts = [line for line in task.lines if line.voice is not Voice.VERIFIER]
    scenes = [attrs.evolve(second, lines=facts + second.lines), *later]
    return {
        "setting": str(p),
        "eta": p.eta,
        "challenges": p.challenges,
        "rounds": p.rounds,
        "repetitions": first.transcript.verifier.repetitions,
        "modulus": float(p.field.order) if notation.is_prime else None,
        "entries": formatting.count(p.table_entries),
        "coefficients": None if coefficients is None else [*map(notation.number, coefficients)],
        "tree": tree and [[[*map(notation.number, node)] for node in level] for level in tree],
        "opening": [attrs.asdict(scene) for scene in scenes],
        "provers": provers,
        "told": [[each.story for each in offered].index(story) for story in stories],
        "pieces": recorder.pieces,
    }
