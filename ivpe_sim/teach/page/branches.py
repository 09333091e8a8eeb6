"""Other provers and other challenges for the page to switch to, each a real exchange."""

import itertools
from collections.abc import Sequence

import attrs
import numpy as np

from ivpe_sim.errors import InputError, PluginError
from ivpe_sim.net.exchange import LinkSettings
from ivpe_sim.plugins.loading import adversary_of
from ivpe_sim.plugins.plugin import StrategyPlugin
from ivpe_sim.protocol.coins import ScriptedCoins, UnscriptedError
from ivpe_sim.runs.runs import Run
from ivpe_sim.runs.setup import Setup
from ivpe_sim.teach.examples import PROVERS
from ivpe_sim.teach.odds import Odds
from ivpe_sim.teach.story import SMALL_TABLE, Story


@attrs.frozen(eq=False)
class OfferedProver:
    """A prover that the page can switch to."""

    adversary: StrategyPlugin
    story: Story | None
    """The exchange that was asked for, if this prover is in one."""
    branches: Sequence[Story | None]
    """A story for each sequence of challenges, or None where the verifier never draws it.

    It is empty for an example that is too large to explore.
    """


def offered_provers(stories: Sequence[Story], run: Run) -> list[OfferedProver]:
    """Those of the stories and, if every branch can be played, some from the library."""
    if run.inputs.repetitions > 1 or not 1 < run.parameters.table_entries <= SMALL_TABLE:
        return [OfferedProver(story.adversary, story, ()) for story in stories]
    asked = {story.adversary.identity: story for story in stories}
    adversaries = [*map(adversary_of, PROVERS), *(story.adversary for story in stories)]
    offered = [
        OfferedProver(adversary, asked.get(identity), _branches(run, adversary, stories[0]))
        for identity, adversary in {each.identity: each for each in adversaries}.items()
    ]
    return [each for each in offered if each.story or each.branches]


def _branches(run: Run, adversary: StrategyPlugin, told: Story) -> list[Story | None]:
    """One exchange for each sequence of challenges, with the table of a story already `told`."""
    p, run = run.parameters, attrs.evolve(run, adversary=adversary, link=LinkSettings())
    try:
        adversary.predicted(p, run.f, tuple(run.inputs.points[0].tolist()))
    except InputError:  # It will not play in this setting.
        return []
    setup = told.setup.for_strategy(adversary.strategy())
    scripts = itertools.product(range(p.challenges), repeat=p.rounds)
    branches = [_branch(run, setup, told.odds, script) for script in scripts]
    return branches if any(branches) else []


def _branch(run: Run, setup: Setup, odds: Odds, script: tuple[int, ...]) -> Story | None:
    try:
        story = Story.of(run, setup, odds, ScriptedCoins(np.array([script])))
    except PluginError as error:
        if isinstance(error.__cause__, UnscriptedError):
            return None
        raise
    # A flawed verifier may not take its challenges from its coins as they come.
    rounds = story.transcript.rounds
    followed = all(each.challenge in (None, script[each.level - 1]) for each in rounds)
    return story if followed else None
