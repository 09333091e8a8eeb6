"""When each message is sent, recorded from real exchanges on a simulated slow link."""

from collections import Counter

import attrs
import trio

from ivpe_sim.net.exchange import LinkSettings
from ivpe_sim.net.faults import Network
from ivpe_sim.plugins.loading import adversary_of, verifier_of
from ivpe_sim.protocol.events import Event, FrameEvent
from ivpe_sim.protocol.messages import Challenge, Split
from ivpe_sim.runs.runs import Run, VerifierInputs
from ivpe_sim.runs.setup import Setup
from ivpe_sim.teach.page.recordings import Json

LATENCY_MILLISECONDS = 50
_MOST_REPETITIONS = 4


def timelines(run: Run) -> list[Json]:
    """An honest prover and the real verifier in this setting, for each m and both orders."""
    honest = attrs.evolve(
        run,
        adversary=adversary_of("honest"),
        verifier=verifier_of(None),
        link=LinkSettings(network=Network(latency=LATENCY_MILLISECONDS / 1000)),
    )
    setup = honest.set_up()
    return [
        _timeline(attrs.evolve(honest, inputs=VerifierInputs(run.inputs.points, m, order)), setup)
        for m in range(1, _MOST_REPETITIONS + 1)
        for order in (False, True)
    ]


def _timeline(run: Run, setup: Setup) -> Json:
    messages: list[Json] = []
    counts: Counter[str] = Counter()

    def note(event: Event) -> None:
        if isinstance(event, FrameEvent):
            # We watch at the verifier's end, where the prover's frames show as they arrive.
            now = round(1000 * trio.current_time())
            sent = now if event.from_verifier else now - LATENCY_MILLISECONDS
            name = type(event.message).__name__
            if isinstance(event.message, Split | Challenge):
                counts[name] += 1
                name = _with_its_round(name, counts[name], run)
            messages.append({"name": name, "fromVerifier": event.from_verifier, "sent": sent})

    verifier, strategy = run.new_verifier(setup), run.adversary.strategy()
    verifier.observe = note
    outcome = run.link.run(lambda: run.exchange(setup, strategy, verifier))
    return {
        "repetitions": run.inputs.repetitions,
        "sequential": run.inputs.sequential,
        "messages": messages,
        "roundTrips": outcome.round_trips,
        "milliseconds": round(1000 * outcome.seconds),
        "bytes": outcome.bytes,
    }


def _with_its_round(name: str, count: int, run: Run) -> str:
    """The name of the count-th message of a kind that comes once in each round."""
    m, (repetition, level) = run.inputs.repetitions, divmod(count - 1, run.parameters.rounds)
    whose = f" of #{repetition + 1}" if run.inputs.sequential else f" ×{m}"
    return f"{name} {level + 1}{whose if m > 1 else ''}"
