"""What an audit found and what it covered, as users receive it."""

import attrs

from ivpe_sim.auditing.rates import POWER
from ivpe_sim.auditing.session import FALSE_ALARM
from ivpe_sim.errors import printable
from ivpe_sim.formatting import plural, wrapped
from ivpe_sim.plugins.loading import REAL

_MOST_LISTED = 4


@attrs.frozen
class Finding:
    """A way in which the verifier failed.

    Attributes:
        adversary: The strategy or the kind of attack that showed it.
        problem: What the flaw needs and what the verifier then did wrong, in a sentence.
        command: A command that shows it again.
        setting: The smallest setting in which it was seen.
        details: The point, the claim and the numbers that were compared, where there are any.
        confirmed: Whether it was seen again in fresh exchanges. One transcript is proof enough,
            but a flaw that depends on the coins may not come again at once.
    """

    adversary: str
    problem: str
    command: str
    setting: str = ""
    details: str = ""
    confirmed: bool = True


@attrs.frozen
class Audit:
    """The outcome of an audit. It prints as a report.

    Attributes:
        verifier: The verifier's name, or the program's command.
        seed: The seed that repeats the audit.
        checks: How many pairs of a setting and a kind of attack were played.
        trials: How many claims the verifier was asked to judge.
        findings: The flaws. The audit stops at the first.
        sensitivity: For each setting in which rates are measured, the bound and the least
            rate above it that the audit catches 99 times in 100, if points are independent.
        false_alarm: The most that a sound verifier's chance of failing can be.
        exchanges: How many exchanges were played.
        covered: What those exchanges covered, in sentences.
        not_covered: What a pass says nothing about, in sentences.
        unsupported: The settings that a program declined, which were left out.
    """

    verifier: str
    seed: int
    checks: int
    trials: int
    findings: tuple[Finding, ...]
    sensitivity: dict[str, tuple[float, float]]
    false_alarm: float = FALSE_ALARM
    exchanges: int = 0
    covered: tuple[str, ...] = ()
    not_covered: tuple[str, ...] = ()
    unsupported: tuple[str, ...] = ()
    _shortfall: str = ""  # The report's first line, if steps were left out for lack of time.

    @property
    def passed(self) -> bool:
        """Whether no flaw was found."""
        return not self.findings

    def __str__(self) -> str:
        name = "The real verifier" if self.verifier == REAL else f"Verifier {self.verifier}"
        ran = f"{plural(self.exchanges, 'exchange')}, seed {self.seed}"
        outcome = "passed the audit" if self.passed else "FAILED the audit"
        if self.passed and self._shortfall:
            outcome = "passed the steps that ran"
        elif self.passed and self.unsupported:
            outcome += " in the settings that it supports"
        # The outcome is never wrapped, so that it is on the first line however long the name is.
        lines = [*_paragraph(self._shortfall), printable(f"{name} {outcome} ({ran}).")]
        for finding in self.findings:
            lines += ["", *_paragraph(f"{finding.problem[0].upper()}{finding.problem[1:]}.")]
            lines += _paragraph(finding.details, "  ")
            lines += _paragraph(f"Setting: {finding.setting}.", "  ")
            lines += _paragraph(f"Attack: {finding.adversary}.", "  ")
            if not finding.confirmed:
                lines += _paragraph("It did not happen again in a few fresh exchanges.", "  ")
            lines += ["", "To see it again:", f"  {printable(finding.command)}"]
        if self.passed:
            lines += _list("Covered:", self.covered) + _list("Not covered:", self.not_covered)
            left_out = self.unsupported[:_MOST_LISTED]
            if more := len(self.unsupported) - len(left_out):
                left_out += (f"{more} more, which --json lists.",)
            lines += _list("Left out, because the program does not support them:", left_out)
        return "\n".join(lines)

    def to_json(self) -> dict[str, object]:
        """The same as plain data, which `ivpe audit --json` prints."""
        sensitivity = [
            {"setting": purpose, "tight_bound": bound, "smallest_excess": rate - bound}
            for purpose, (bound, rate) in self.sensitivity.items()
        ]
        added = {"passed": self.passed, "power": POWER, "sensitivity": sensitivity}
        return attrs.asdict(self, filter=lambda field, _: field.name[0] != "_") | added


def _paragraph(text: str, indent: str = "") -> list[str]:
    return wrapped(printable(text), indent)


def _list(title: str, items: tuple[str, ...]) -> list[str]:
    lines = ["", title] if items else []
    for first, *rest in (_paragraph(item, "  ") for item in items):
        lines += [f"-{first[1:]}", *rest]
    return lines
