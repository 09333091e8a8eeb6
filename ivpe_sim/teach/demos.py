"""Demos and replays: real exchanges, watched."""

import functools
import html
from collections.abc import Iterator, Mapping, Sequence

import attrs
from rich.text import Text

from ivpe_sim.disk import PathLike, write_text
from ivpe_sim.errors import InputError, printable
from ivpe_sim.inputs.options import Whole, path_of
from ivpe_sim.lab.stored.replays import replay_trial
from ivpe_sim.plugins.loading import StrategyLike, adversary_of
from ivpe_sim.runs.keywords import takes
from ivpe_sim.runs.results import round_json
from ivpe_sim.runs.runs import Run
from ivpe_sim.runs.settings import RunSettings
from ivpe_sim.runs.setup import Setup
from ivpe_sim.teach.examples import at_a_small_point, fitted_run
from ivpe_sim.teach.exchange import exchange
from ivpe_sim.teach.odds import Odds, exploit
from ivpe_sim.teach.opening import opening
from ivpe_sim.teach.story import Story
from ivpe_sim.teach.terminal import scene_lines, wrapped

_USUAL_SEED = 14
"""In the usual example this seed draws the challenges 2 and 3, which catch the liar. Unlike 0 and
1, they mix both piles."""
_SEEDS_TRIED = 30
"""Every flaw in the gallery shows with at least one of this many seeds."""
_LEGEND = "Lines marked 'audience' are for you alone: the verifier cannot see them."
_WHAT_NEXT = (
    "Add --step to pause after each scene, or --html page.html to see it in pictures. "
    "Then be the liar yourself: ivpe demo --play prover"
)


class Demo:
    """Real exchanges to watch: `print` it, `save` its page, or let a notebook display it.

    Get one from `demo` or `replay`.

    Args:
        stories: The exchanges, in the order that they are told. They share one setting.
        note: Which seed or stored trial they come from, in a sentence or two.
        run: Their setting, in which the page plays other strategies and challenges.
        about: More keys for `to_json`, which say what stored trial this is.
    """

    def __init__(
        self, stories: Sequence[Story], note: str, run: Run, about: Mapping[str, int] | None = None
    ) -> None:
        self._stories = stories
        self._note = note
        self._run = run
        self._about = about or {}

    def __str__(self) -> str:
        """The narration, as `ivpe demo` prints it."""
        return "\n".join(line.plain for part in parts(self) for line in part)

    __repr__ = __str__

    @functools.cached_property
    def html(self) -> str:
        """One self-contained page, on which to watch the exchange and then to cheat in one."""
        from ivpe_sim.teach.page.document import page

        return page(self._stories, self._run, self._note)

    def save(self, path: PathLike) -> None:
        """Write the page. It opens in any browser, and needs no network.

        Args:
            path: The file to write or replace. Its name must end in .html or .htm.
        """
        if path_of(path).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"the page's name must end in .html, unlike {printable(str(path))}")
        write_text(path_of(path), self.html)

    def to_json(self) -> dict[str, object]:
        """Return what `--json` prints: the last exchange, with its rounds by repetition."""
        story = self._stories[-1]
        transcript = story.transcript
        return {
            **self._about,
            "adversary": story.adversary.label,
            "x": [str(coordinate) for coordinate in transcript.x],
            "claim": None if transcript.claim is None else str(transcript.claim),
            "truth": str(story.truth),
            "accepted": transcript.accepted,
            "reason": transcript.rejection and str(transcript.rejection),
            "repetitions": [
                [round_json(r) for r in each.rounds] for each in transcript.repetitions
            ],
        }

    def _repr_html_(self) -> str:
        return (
            f'<iframe srcdoc="{html.escape(self.html)}" sandbox="allow-scripts" '
            'title="The exchange" style="width:100%;height:760px;border:0"></iframe>'
        )


def parts(shown: Demo, stepping: bool = False) -> Iterator[list[Text]]:
    """The narration in the parts between which a lecture would pause: a preface, and the scenes."""
    yield [*map(Text, wrapped(f"{_LEGEND} {printable(shown._note)}")), Text()]
    first, *later = shown._stories
    yield from map(scene_lines, [*opening(first), *exchange(first)])
    for story in later:
        claim, *rest = exchange(story)
        yield from map(scene_lines, [attrs.evolve(claim, title="Again, with a liar"), *rest])
    if not stepping:  # It comes last, since that is what stays on the screen.
        yield [*map(Text, wrapped(_WHAT_NEXT))]


@takes(RunSettings)
def demo(settings: RunSettings) -> Demo:
    """Watch an exchange.

    The arguments are those of `run`, but the defaults below give way to a small example: a
    polynomial over GF(17), with η = c = 2 and one repetition, played by an honest prover and then
    by a cheater. With neither `x` nor `seed`, the point is 2.

    Returns:
        The exchange, to print, to save as a page, or to display in a notebook.
    """
    verifier = settings.verifier
    attack = exploit(verifier)
    usual = [attack] if attack else ["honest", "adaptive"]
    adversaries = [settings.adversary] if settings.adversary else list(map(adversary_of, usual))
    seed = _USUAL_SEED if settings.seed is None else settings.seed
    first = fitted_run(attrs.evolve(settings, seed=seed, adversary=adversaries[0]))
    if settings.x is None and settings.seed is None:
        first = at_a_small_point(first, 2)
    note = f"This run has seed {first.seed}." if first.inputs.script is None else ""
    setup, odds = first.set_up(), Odds(first)
    attacks_the_flaw = settings.adversary is None or settings.adversary.rehearses
    coins_are_ours = settings.seed is None and settings.challenges is None
    if verifier.built_in and attack and attacks_the_flaw and coins_are_ours:
        first = _with_the_flaw_showing(first, setup, odds)
        note = f"Seed {first.seed} was picked to show the flaw."
    later = [attrs.evolve(first, adversary=adversary) for adversary in adversaries[1:]]
    stories = [Story.of(first, setup, odds), *(Story.of(r, r.set_up(), odds) for r in later)]
    return Demo(stories, note, first)


def _with_the_flaw_showing(run: Run, setup: Setup, odds: Odds) -> Run:
    """The same run, with the seed that best shows the verifier's flaw."""

    def harm(candidate: Run) -> tuple[bool, bool]:
        """Whether the verdict is wrong, and whether that is despite a check that failed."""
        story = Story.of(candidate, setup, odds)
        wrong = story.transcript.accepted == story.is_lie
        return wrong, wrong and any(each.failed for each in story.transcript.repetitions)

    return max((attrs.evolve(run, seed=seed) for seed in range(_SEEDS_TRIED)), key=harm)


def replay(
    path: PathLike,
    *,
    cell: Whole | None = None,
    trial: Whole | None = None,
    first_lie: bool = False,
    adversary: StrategyLike | None = None,
) -> Demo:
    """Play a stored trial again.

    Args:
        path: A results file.
        cell: The cell's number, from 1, in the order of `ivpe report`.
        trial: The trial's number in its cell, from 1.
        first_lie: In place of `trial`, take the first in which a lie got through.
        adversary: Picks the first cell with this strategy. With `cell`, it says where that cell's
            strategy is now.

    Returns:
        The exchange, to print, to save as a page, or to display in a notebook.
    """
    found = replay_trial(path_of(path), cell, trial, first_lie, adversary)
    run = found.as_run()
    story = Story(found.setup, found.transcript, run.adversary, Odds(run))
    note = f"This is trial {found.trial:,} of cell {found.cell_number}, seed {found.cell.seed}."
    if found.cell.x is None:
        note += " Each of its trials has a fresh point."
    if found.cell.tilted_rounds:
        note += " Its coins were tilted (--rare), so lies pass far more often than with fair ones."
    return Demo([story], note, run, {"cell": found.cell_number, "trial": found.trial})
