"""How often a lie can pass the verifier that is playing, and the words for it."""

import contextlib
import functools
from fractions import Fraction

import attrs

from ivpe_sim import formatting
from ivpe_sim.errors import InputError, PluginError, printable
from ivpe_sim.plugins.plugin import VerifierPlugin
from ivpe_sim.runs.runs import Run
from ivpe_sim.teach.notation import chance, power

_MOST_SEQUENCES = 1 << 16
"""More sequences of challenges than this would keep a class waiting while they are played."""


def exploit(verifier: VerifierPlugin) -> str | None:
    """The name of the strategy that shows this verifier's flaw, if it is known to have one."""
    return getattr(verifier.kind, "exploit", None)


class _CannotCount(Exception):
    """The message says why a chance could not be counted."""


@attrs.frozen(eq=False, slots=False)
class Odds:
    """The best cheater's chance in a run's setting, whichever strategy the run has."""

    run: Run

    @property
    def variant(self) -> str:
        """Which verifier this is and what it does; empty for the paper's."""
        verifier = self.run.verifier
        if verifier.is_real:
            return ""
        return f"This verifier is {printable(verifier.label)}. {verifier.description}".strip()

    @functools.cached_property
    def summary(self) -> str:
        """The chance and where it comes from, in a few sentences."""
        return self._of_the_papers() if self.run.verifier.is_real else self._of_a_variant()

    def _of_the_papers(self) -> str:
        p, m = self.run.parameters, self.run.inputs.repetitions
        if not p.rounds:
            return "The table holds the value itself, so no lie ever passes."
        missed = power(f"(1 − {p.eta - 1}/{p.challenges})", p.rounds)
        repeated = f" It passes all m = {m:,} repetitions with at most {chance(p.tight_bound, m)}."
        return (
            f"At most {p.eta - 1:,} of the {p.challenges:,} challenges can save a lie, and it gets "
            f"{formatting.plural(p.rounds, 'chance')}. So it passes with chance at most "
            f"p* = 1 − {missed}, which is {chance(p.tight_bound)}.{repeated if m > 1 else ''} "
            f"That is soundness. The paper's looser bound is {chance(p.paper_bound, m)}."
        )

    def _of_a_variant(self) -> str:
        """A variant's own bound is only its claim, so we also count what a cheater can reach."""
        p, m, verifier = self.run.parameters, self.run.inputs.repetitions, self.run.verifier
        usual, stated = p.tight_bound**m, verifier.bound(p, m)
        reached, finding = self._best_attack(stated)
        if stated == usual:
            return f"{finding} The paper's verifier allows {chance(usual)}."
        refuted = " That refutes its bound." if reached > stated else ""
        return (
            f"It states that a lie passes with chance at most {chance(stated)}, where the paper's "
            f"verifier allows {chance(usual)}. {finding}{refuted}"
        )

    def _best_attack(self, bound: Fraction) -> tuple[Fraction, str]:
        """The highest chance that we can count, and a sentence that says what is known."""
        p, m, verifier = self.run.parameters, self.run.inputs.repetitions, self.run.verifier
        simple = Fraction(0)
        if p.rounds * m < _MOST_SEQUENCES.bit_length() and p.table_entries**m <= _MOST_SEQUENCES:
            with contextlib.suppress(_CannotCount):
                simple = self._counted(exploit(verifier) or "adaptive")
        try:
            best = simple if simple == 1 else self._counted("optimal")
        except _CannotCount as why:
            unknown = f"The best cheater's chance is not known, as {why}."
            if simple and simple >= bound:
                return simple, f"{unknown} A simple one wins with chance {chance(simple)}."
            return simple, unknown
        assumed = "" if verifier.built_in else ", if the coins are the verifier's only randomness"
        return best, f"Against it, the best cheater wins with chance {chance(best)}{assumed}."

    def _counted(self, strategy: str) -> Fraction:
        """How often the strategy's lie is accepted, over every way that the coins can fall."""
        # The lab is slow to load, and a demo of the paper's verifier has no need of it.
        from ivpe_sim.lab.experiments import experiment

        run, p = self.run, self.run.parameters
        try:
            (cell,) = experiment(
                poly=run.f,
                x=tuple(run.inputs.points[0].tolist()),
                eta=p.eta,
                c=p.c,
                repetitions=run.inputs.repetitions,
                sequential=run.inputs.sequential,
                adversary=strategy,
                verifier=run.verifier,
                exact=True,
                trials=1,
                workers=1,
                seed=0,
            ).cells
        except (InputError, PluginError) as error:
            raise _CannotCount(str(error).removeprefix(f"{strategy}: ").rstrip(".")) from None
        if cell.exact is None:
            raise _CannotCount("the ways that its coins can fall cannot all be played")
        return cell.exact if cell.false_accepted else Fraction(0)
