"""A plan: choices of η and c with their costs, for Python, JSON and an 80-column terminal."""

import math
from fractions import Fraction

import attrs

from ivpe_sim import display
from ivpe_sim.algebra.field import Field
from ivpe_sim.formatting import brief, count, plural, size, sizes, wrapped
from ivpe_sim.protocol import costs
from ivpe_sim.protocol.bounds import repetitions_for_bits
from ivpe_sim.protocol.parameters import MAX_REPETITIONS, Parameters
from ivpe_sim.protocol.prover import set_up_depth

_FRAME_OVERHEAD = 44
"""The bytes of a frame besides its array's words, on average."""
_QUERY_OVERHEAD = 90
"""What the Query's frame takes beyond that."""
_COLUMNS = "η", "c", "rounds", "repetitions", "table", "messages", "verifier", "prover"
_FIXED_COST = 1_000_000
"""Handling one query's messages takes about as long as python-flint needs for this many terms."""


@attrs.frozen
class Choice:
    """One η and c with its costs for one point. Operations are field multiplications."""

    eta: int
    c: Fraction
    rounds: int
    repetitions: int
    """The fewest that give the bits wanted, by the tight bound."""
    tight_repetitions: int
    """The fewest that bring a cheater below 1/2, by the tight bound."""
    paper_repetitions: int
    """The number that the paper asks for, to the same end."""
    table_bytes: int
    wire_bytes: int
    set_up_operations: int
    verifier_operations: int
    prover_operations: int
    direct_operations: int

    @classmethod
    def of(cls, parameters: Parameters, bits: int, terms: int | None) -> "Choice":
        """Work out the costs. `terms` counts a sparse polynomial's, and is None for a dense one."""
        rounds, width = parameters.rounds, parameters.field.width
        m = repetitions_for_bits(parameters.tight_bound, bits)
        each_round = parameters.split_bytes(m) + m * parameters.challenge_word.itemsize
        arrays = (1 + len(parameters.shape)) * width + rounds * each_round
        dense = cls(
            eta=parameters.eta,
            c=parameters.c,
            rounds=rounds,
            repetitions=m,
            tight_repetitions=parameters.tight_repetitions,
            paper_repetitions=parameters.paper_repetitions,
            table_bytes=parameters.table_entries * width,
            wire_bytes=arrays + _QUERY_OVERHEAD + (3 + 2 * rounds) * _FRAME_OVERHEAD,
            set_up_operations=costs.folding_operations(parameters, rounds),
            verifier_operations=costs.verifier_operations(parameters, m),
            prover_operations=costs.prover_operations(parameters, set_up_depth(parameters), m),
            direct_operations=parameters.d,
        )
        if terms is None:
            return dense
        # A sparse polynomial's table is its terms, and each look-up folds them all in each round.
        return attrs.evolve(
            dense,
            table_bytes=terms * (8 * len(parameters.shape) + width),
            set_up_operations=0,
            verifier_operations=dense.verifier_operations + m * terms * rounds,
            prover_operations=(1 + 2 * m) * terms * rounds,
            direct_operations=2 * terms * parameters.d.bit_length(),
        )

    @property
    def queries_to_repay(self) -> int | None:
        """After how many queries the table has paid for itself, or None for never."""
        saved = self.direct_operations - self.verifier_operations
        return max(1, -(-self.set_up_operations // saved)) if saved > 0 and self.rounds else None


@attrs.frozen
class Plan:
    """What `plan` finds. It prints as `ivpe plan` does.

    Attributes:
        field: The field.
        shape: The number of coefficients in each variable.
        bits: The soundness for which the repetitions were worked out.
        memory: The bytes that a table may take; None for a sparse polynomial, which stores none.
        choices: The best choice of η and c that fits for each number of rounds, cheapest first.
            At the default budget, `init` takes the first.
        paper: The paper's choice, η = (log d)^ω with c = 2, whether or not it fits; None if the
            field is too small for it.
    """

    field: Field
    shape: tuple[int, ...]
    bits: int
    memory: int | None
    choices: tuple[Choice, ...]
    paper: Choice | None
    _by_budget: tuple[Choice, ...] = attrs.field(default=(), repr=False)
    """The best choices for smaller and larger budgets, and for this one."""

    @property
    def pays(self) -> bool:
        """Whether the best choice's verifier does less than evaluate f itself."""
        return self.choices[0].queries_to_repay is not None

    def to_json(self) -> dict[str, object]:
        """What `--json` prints."""

        def row(choice: Choice) -> dict[str, object]:
            return attrs.asdict(choice) | {
                "c": str(choice.c),
                "queries_to_repay": choice.queries_to_repay,
            }

        return {
            "field": str(self.field),
            "d": math.prod(self.shape),
            "bits": self.bits,
            "memory": self.memory,
            "pays": self.pays,
            "choices": [row(choice) for choice in self.choices],
            "paper": self.paper and row(self.paper),
        }

    def __str__(self) -> str:
        """What `ivpe plan` prints."""
        sections = self._sections()
        rows = [_COLUMNS, *(_row(choice) for _, choices in sections for choice in choices)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]

        def aligned(row: tuple[str, ...]) -> str:
            return "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))

        lines = [*wrapped(self._setting()), "", *wrapped(self._answer("--eta {} --c {}")), ""]
        lines.append(aligned(_COLUMNS))
        for title, choices in sections:
            lines.append(title)
            for choice in choices:
                line = aligned(_row(choice))
                lines.append(f"{line} best" if choice == self.choices[0] else line)
        return "\n".join([*lines, "", *wrapped(self._legend())])

    _repr_pretty_ = display.as_printed

    def _repr_html_(self) -> str:
        rows: list[display.Row] = []
        for title, choices in self._sections():
            rows += [display.Text(title), *map(_row, choices)]
        return display.block(
            display.paragraph(self._setting()),
            display.paragraph(self._answer("eta={}, c={}")),
            display.table(_COLUMNS, rows),
            display.paragraph(self._legend()),
        )

    def _setting(self) -> str:
        table = "sparse" if self.memory is None else f"a table of up to {size(self.memory)}"
        return f"GF({self.field}), d = {sizes(self.shape)}, {self.bits} bits of soundness, {table}"

    def _answer(self, options: str) -> str:
        best = self.choices[0]
        return f"Best: {options.format(best.eta, best.c)}. {_whether_it_pays(best, self.field)}"

    def _sections(self) -> list[tuple[str, tuple[Choice, ...]]]:
        sections = [("The best for each number of rounds:", self.choices)]
        if len(self._by_budget) > 1:
            sections = [("The best as the table grows:", self._by_budget)]
        if self.paper:
            too_large = self.paper.table_bytes > (self.memory or math.inf)
            remark = ", whose table does not fit" if too_large else ""
            sections.append((f"The paper's choice{remark}:", (self.paper,)))
        return sections

    def _legend(self) -> str:
        best = self.choices[0]
        return (
            "In each round the prover sends η values, and the verifier draws one of cη challenges. "
            "The last three columns are for one query, and the last two count multiplications. "
            "Just to bring a cheater below 1/2, the best choice needs "
            f"{plural(best.tight_repetitions, 'repetition')} by the tight bound, and "
            f"{count(best.paper_repetitions)} by the paper's."
        )


def _whether_it_pays(best: Choice, field: Field) -> str:
    verifying, evaluating = best.verifier_operations, best.direct_operations
    if best.repetitions > MAX_REPETITIONS:
        return "Even that is past the limit on repetitions; it needs more memory or a larger field."
    if not best.rounds:
        return "Delegating does not pay here: f is a constant."
    both = f"verifying takes {brief(verifying)} multiplications, and evaluating f yourself"
    if best.queries_to_repay is None:
        return f"Delegating does not pay here: {both} only {brief(evaluating)}."
    repaid = (
        f"{both} {brief(evaluating)}. Building the table takes {brief(best.set_up_operations)}, "
        f"which is repaid by query {count(best.queries_to_repay)}."
    )
    if field.relative_time * (evaluating - verifying) < _FIXED_COST:
        return f"Delegating saves arithmetic, but its messages cost more time than that: {repaid}"
    return f"Delegating pays: {repaid}"


def _row(choice: Choice) -> tuple[str, ...]:
    return (
        *map(str, (choice.eta, choice.c, choice.rounds)),
        count(choice.repetitions) if choice.repetitions < 10**6 else brief(choice.repetitions),
        size(choice.table_bytes),
        size(choice.wire_bytes),
        brief(choice.verifier_operations),
        brief(choice.prover_operations),
    )
