"""Games in which the student is the prover or the verifier, against the real other party."""

import abc
import functools
import random
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np
from rich.text import Text

from ivpe_sim import formatting
from ivpe_sim.algebra.arrays import Array
from ivpe_sim.errors import InputError, unknown
from ivpe_sim.inputs import options
from ivpe_sim.net.exchange import LinkSettings
from ivpe_sim.plugins.loading import adversary_of
from ivpe_sim.plugins.plugin import StrategyPlugin
from ivpe_sim.protocol.bounds import tight_bound
from ivpe_sim.protocol.coins import Coins, derive, fresh_seed
from ivpe_sim.protocol.strategy import ArrayStrategy, PerLaneAdapter, Strategy
from ivpe_sim.protocol.turns import Turn
from ivpe_sim.runs.runs import Run
from ivpe_sim.runs.settings import RunSettings
from ivpe_sim.runs.transcript import Transcript
from ivpe_sim.teach.dialogue import Command, Dialogue, Quit, words_of
from ivpe_sim.teach.examples import at_a_small_point, small_run
from ivpe_sim.teach.exchange import exchange
from ivpe_sim.teach.notation import Notation, abridged, chance, indexed, integer
from ivpe_sim.teach.odds import Odds
from ivpe_sim.teach.opening import arithmetic, weights_by_name
from ivpe_sim.teach.rounds import roots_in_words
from ivpe_sim.teach.scenes import Line, Step, Voice
from ivpe_sim.teach.story import Story
from ivpe_sim.teach.terminal import speech_lines, title_line
from ivpe_sim.teach.verdict import reasons

_MOST_TYPED = 16
"""The most values that a student is asked to type in a round."""
_LARGEST_POINT = 16
"""Each game has a new point, which is kept small so that the sums can be done by hand."""


def play(
    role: str,
    settings: RunSettings,
    show: Callable[[Text], None],
    ask: Callable[[str], str],
) -> None:
    """Play games until the student leaves. `ask` raises EOFError at the end of input."""
    games = {"prover": _AsProver, "verifier": _AsVerifier}
    if role not in games:
        raise unknown("role", role, games)
    if settings.bits or settings.challenges is not None or settings.repetitions not in (None, 1):
        raise InputError("a game is one repetition with live challenges")
    if role == "prover" and settings.adversary:
        raise InputError("in this game you are the prover; leave out --adversary")
    seed = fresh_seed() if settings.seed is None else settings.seed
    run = small_run(attrs.evolve(settings, seed=seed, repetitions=1))
    if role == "prover" and run.parameters.eta > _MOST_TYPED:
        raise InputError(f"that is a lot to type each round; take η of {_MOST_TYPED} or less")
    if settings.x is None:
        run = at_a_small_point(run, 2)
    games[role](run, settings, Dialogue(show, ask)).play()


class _Game(abc.ABC):
    rules: str

    def __init__(self, run: Run, settings: RunSettings, dialogue: Dialogue) -> None:
        self.run, self.parameters, self.settings = run, run.parameters, settings
        self.dialogue, self.odds = dialogue, Odds(run)
        # Finding the odds can take exchanges of its own, which cannot run inside a game's.
        self.best_chance = f"{self.odds.variant} {self.odds.summary}".strip()
        self.notation = Notation(run.parameters.field)
        self._games = self._lies = self._lies_accepted = 0
        self._lines_told: dict[str, int] = {}
        self._story: Story | None = None

    @abc.abstractmethod
    def players(self, seed: int | None) -> tuple[StrategyPlugin, ArrayStrategy, Coins]:
        """The prover's name and its strategy, and the verifier's coins."""

    @abc.abstractmethod
    def audible(self, step: Step, lines: list[Line]) -> Iterator[Text]:
        """What the student is told of these lines of a scene."""

    @abc.abstractmethod
    def result(self, story: Story) -> str:
        """How the game went for the student."""

    def play(self) -> None:
        p, say = self.parameters, self.dialogue.say
        try:
            say(f"{self.notation.formula(self.run.f)}. {arithmetic(self.notation)}")
            say(
                f"A game has {formatting.plural(p.rounds, 'round')}, each with {p.eta} values and "
                f"then one of {p.challenges} challenges. {self.odds.variant}"
            )
            say(f"{self.rules} Type ? for hints, or q to leave.\n")
            while self._one_game():
                pass
        except Quit:
            say("")
        say(f"Final score. {self._score()} {self.best_chance}")

    def catch_up(self) -> None:
        """Tell what has happened since the student was last told anything."""
        for scene in exchange(self._story) if self._story else ():
            # A round's scene grows as it is played, so its first lines may have been told.
            told = self._lines_told.get(scene.title, 0)
            self._lines_told[scene.title] = len(scene.lines)
            if news := [*self.audible(scene.step, scene.lines[told:])]:
                if not told:
                    self.dialogue.show(title_line(scene.title))
                for line in [*news, Text()]:
                    self.dialogue.show(line)

    def _one_game(self) -> bool:
        self._games += 1
        seed, run = derive(self.run.seed, "game", self._games), self.run
        # A variant's odds were worked out for one point, so its games stay there.
        if self.settings.x is None and run.verifier.is_real and self._games > 1:
            run = at_a_small_point(run, random.Random(seed).randint(2, _LARGEST_POINT))
        adversary, strategy, coins = self.players(seed)
        # The memory link has a virtual clock, so the student's thinking never times out.
        run = attrs.evolve(run, adversary=adversary, seed=seed, link=LinkSettings())
        setup = run.set_up()
        verifier = run.new_verifier(setup, coins)
        transcript = Transcript(verifier)
        self._story, self._lines_told = Story(setup, transcript, adversary, self.odds), {}
        transcript.outcome = run.link.run(lambda: run.exchange(setup, strategy, verifier))
        self.catch_up()
        if self._story.is_lie:
            self._lies += 1
            self._lies_accepted += bool(transcript.accepted)
        why = [*_challenges_needed(self._story), *reasons(self._story)]
        self.dialogue.say(" ".join([self.result(self._story), *why]))
        if self._story.is_lie and self._lies == 1:
            self.dialogue.say(self.best_chance)
        self.dialogue.say(self._score())
        again = self.dialogue.ask("Another game? [Y/n]", _yes_or_no, {})
        self.dialogue.say("")
        return again

    def _score(self) -> str:
        share = f" ({self._lies_accepted / self._lies:.2f})" if self._lies else ""
        return f"Lies accepted: {self._lies_accepted} of {self._lies}{share}."


class _AsProver(_Game):
    rules = "You are the prover. Claim a false value, and try to get it accepted."
    knows_how_to_aim = False

    def players(self, seed: int | None) -> tuple[StrategyPlugin, ArrayStrategy, Coins]:
        student = PerLaneAdapter(lambda: _Student(self))
        return self.run.adversary, student, Coins(derive(seed, "coins"))

    def audible(self, step: Step, lines: list[Line]) -> Iterator[Text]:
        replies = [line for line in lines if line.voice is not Voice.PROVER]
        return speech_lines([] if step is Step.CLAIM else replies, audience=step is Step.ROUND)

    def result(self, story: Story) -> str:
        if not story.is_lie:
            return "Your claim was true, so this game does not count. Try a lie next time."
        ending = "got through" if story.transcript.accepted else "was caught"
        return f"Your lie {ending}; the truth was {self.notation.number(story.truth)}."


class _Student(Strategy):
    def __init__(self, game: _AsProver) -> None:
        self._game, self._dialogue, self._notation = game, game.dialogue, game.notation

    def claim(self, turn: Turn) -> int:
        truth = self._typed([turn.true_claim])
        commands = {
            "truth": Command("to claim the true value", lambda _: truth, answers=True),
            "odds": Command("the best chance of a lie", lambda _: self._game.best_chance),
        }
        self._dialogue.say(f"The true value is {truth}. Any other is a lie.")
        prompt = f"Your claim for f({self._notation.numbers(turn.x)})"
        return self._dialogue.ask(prompt, lambda text: _elements(text, 1, turn)[0], commands)

    def split(self, turn: Turn) -> Sequence[int]:
        eta, notation = turn.parameters.eta, self._notation
        commands = {
            "truth": Command(
                "to send the true values", lambda _: self._typed(turn.true_values), answers=True
            ),
            "pass": Command(
                f"values that pass this round's sum check, with all the error in {indexed('v', 0)}",
                lambda _: f"Change only {indexed('v', 0)}, and type: {self._typed(turn.cover())}",
            ),
            "aim": Command(
                "values that pass, and whose error the challenge B would cancel",
                functools.partial(self._aim, turn),
                " B" if eta == 2 else " B …",
            ),
            "odds": Command("your best chance from here", lambda _: self._odds(turn)),
        }
        self._game.catch_up()
        factors = [notation.plain(turn.field.pow(turn.point, s)) for s in range(1, eta)]
        terms = [f"{factor}·{indexed('v', s)}" for s, factor in enumerate(factors, 1)]
        self._dialogue.say(
            f"Round {turn.level}: send values with {' + '.join([indexed('v', 0), *terms])} = "
            f"{self._typed([turn.claim])} ({notation.modulo}). The true ones, "
            f"{self._typed(turn.true_values)}, add up to {self._typed([turn.true_claim])}."
        )
        if turn.claim != turn.true_claim and not self._game.knows_how_to_aim:
            self._game.knows_how_to_aim = True
            self._explain_aiming(turn)
            self._dialogue.offer(commands)
        return self._dialogue.ask(f"Your {eta} values", lambda t: _elements(t, eta, turn), commands)

    def _explain_aiming(self, turn: Turn) -> None:
        p = turn.parameters
        self._dialogue.say(
            "So you must put an error into them. The verifier will draw a challenge b and mix your "
            f"values with the weights {weights_by_name(p)}, which mixes their errors too. You can "
            f"aim: choose errors whose mix is zero at up to {p.eta - 1} of the {p.challenges} "
            "challenges. If such a challenge comes, your claim turns true."
        )

    def _aim(self, turn: Turn, words: Sequence[str]) -> str:
        p, field = turn.parameters, turn.field
        if turn.claim == turn.true_claim:
            return "Your standing claim is true, so there is no error to aim. Send the truth."
        roots = sorted({_challenge(word, p.challenges) for word in words})
        if not 1 <= len(roots) < p.eta:
            most = "one challenge" if p.eta == 2 else f"up to {p.eta - 1} challenges"
            raise InputError(f"name {most} to aim at, as in: aim {p.challenges - 1}")
        # The errors of the values are those of a polynomial with these roots, at b = 0, 1, ….
        shape = [
            functools.reduce(field.mul, (field.sub(s, root) for root in roots))
            for s in range(p.eta)
        ]
        if not (total := turn.check(shape)):
            return "Such errors add up to zero here, so they cannot carry a lie. Aim elsewhere."
        scale = field.mul(field.sub(turn.claim, turn.true_claim), field.inv(total))
        errors = [field.mul(scale, each) for each in shape]
        values = [field.add(*pair) for pair in zip(turn.true_values, errors, strict=True)]
        listed = abridged([integer(self._notation.signed(error)) for error in errors])
        return (
            f"The errors {listed} make up the sum, and mix to zero at b = "
            f"{', '.join(map(str, roots))}. Add them to the truth, and type: {self._typed(values)}"
        )

    def _odds(self, turn: Turn) -> str:
        p, game = turn.parameters, self._game
        if game.odds.variant:
            return f"{game.best_chance} That counts from the start of a game."
        if turn.claim == turn.true_claim:
            return (
                "Your standing claim is true. Tell the truth from here, and you are sure to pass."
            )
        left = p.rounds - turn.level + 1
        return (
            f"Up to {p.eta - 1} of the {p.challenges} challenges can cancel your error. With "
            f"{formatting.plural(left, 'round')} left, your best chance is "
            f"{chance(tight_bound(p.eta, p.challenges, left))}."
        )

    def _typed(self, values: Sequence[int]) -> str:
        """In full and with a keyboard's minus, so that they can be copied."""
        return " ".join(str(self._notation.plain(value)) for value in values)


class _AsVerifier(_Game, Coins):
    rules = "You are the verifier, and the prover may be lying. You pick the challenges."

    def players(self, seed: int | None) -> tuple[StrategyPlugin, ArrayStrategy, Coins]:
        # If the liar always bet on the same challenge, the student would learn to avoid it.
        name = random.Random(seed).choice(["honest", *["adaptive:roots=random"] * 2])
        adversary = self.settings.adversary or adversary_of(name)
        return adversary, adversary.strategy(), self

    def audible(self, step: Step, lines: list[Line]) -> Iterator[Text]:
        return speech_lines(lines, audience=False)

    def draw(self, bound: int, shape: tuple[int, ...]) -> Array:
        commands = {"odds": Command("a liar's best chance", lambda _: self.best_chance)}
        self.catch_up()
        prompt = f"Your challenge, 0 to {bound - 1}"
        b = self.dialogue.ask(prompt, lambda text: _challenge(_words(text, 1)[0], bound), commands)
        return np.full(shape, b)

    def result(self, story: Story) -> str:
        if not story.is_lie:
            return "The claim was true."
        ending = "It fooled you" if story.transcript.accepted else "You caught it"
        return f"The prover lied: the truth was {self.notation.number(story.truth)}. {ending}."


def _challenges_needed(story: Story) -> Iterator[str]:
    """For each round whose false values did not escape, what would have saved them."""
    for lane in story.shown().get(0, ()):
        each = lane.round
        if lane.lying and each.challenge is not None and not lane.escapes:
            roots = roots_in_words(lane.roots)
            yield f"In round {each.level} the error was zero at {roots}, and {each.challenge} came."


def _words(text: str, count: int) -> list[str]:
    if len(words := words_of(text)) != count:
        raise InputError(f"type {formatting.plural(count, 'whole number')}, or ? for hints")
    return words


def _elements(text: str, count: int, turn: Turn) -> list[int]:
    return [turn.field.label(options.integer("a value", word)) for word in _words(text, count)]


def _challenge(text: str, bound: int) -> int:
    return options.integer("a challenge", text, 0, bound - 1)


def _yes_or_no(text: str) -> bool:
    if text.lower() not in ("", "y", "yes", "n", "no"):
        raise InputError("type y or n")
    return not text.lower().startswith("n")
