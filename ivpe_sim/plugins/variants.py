"""Sound verifiers that differ from the paper's, each with the bound that it claims."""

from fractions import Fraction

import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.verifier import Verifier


class ReadsLastRound(Verifier):
    """Compares all of the last round's values with the table, so no lie escapes in that round.

    Those values are constants, and v_s is the table's entry for b_1, …, b_(r−1), s. The messages
    and the table are the paper's, so it works with any prover and any table file.
    """

    @classmethod
    def soundness_bound(cls, parameters: Parameters, repetitions: int) -> Fraction:
        escape = Fraction(parameters.eta - 1, parameters.challenges)
        return (1 - (1 - escape) ** max(parameters.rounds - 1, 0)) ** repetitions

    def check_sum(self, values: Array) -> None:
        super().check_sum(values)
        if self.level == self.parameters.rounds:
            earlier = [b[..., None] for b in self.challenges]
            paths = [*earlier, np.arange(self.parameters.eta)]
            entries = self.table.look_up(
                [np.broadcast_to(b, values.shape) for b in paths], values.shape
            )
            # Each repetition is judged by its first value that differs, if it has one.
            first = (*np.indices(self.lanes), np.argmax(entries != values, axis=-1))
            self.require("table-check", entries[first], values[first])


VARIANTS: dict[str, type[Verifier]] = {"reads-last-round": ReadsLastRound}
