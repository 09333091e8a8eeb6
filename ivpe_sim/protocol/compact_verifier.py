"""The paper's verifier, made faster for wide fields."""

from ivpe_sim.algebra.arrays import Array, to_labels
from ivpe_sim.protocol.messages import read_compact
from ivpe_sim.protocol.verifier import Verifier


class CompactVerifier(Verifier):
    """Makes the very same checks, but leaves a round's values as the bytes that they came as.

    In a wide field, turning each value into a Python integer and back takes longer than all the
    checks. `Verifier` must do so, because its subclasses are promised integers.
    """

    def read(self, words: Array, shape: tuple[int, ...]) -> Array:
        if self.claim is None or self.observe:
            # The claim, and all that an observer is shown, must be integers.
            return super().read(words, shape)
        return read_compact(words, shape, self.field)

    def require(self, check: str, expected: Array, received: Array) -> None:
        super().require(check, expected, to_labels(received))
