"""What a strategy sees when it is asked for a message. It never sees the verifier's coins."""

import random
from collections.abc import Sequence

import attrs
import numpy as np

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.algebra.evaluators import Paths
from ivpe_sim.algebra.field import Field
from ivpe_sim.protocol.coins import StrategyRandomness
from ivpe_sim.protocol.parameters import Parameters


@attrs.define
class Turn:
    """What a `Strategy` is shown: one repetition of one point, in plain integers.

    Attributes:
        parameters: The field, the polynomial's shape, η and c.
        level: The round, counted from 1. It is 0 when the claim is asked for.
        repetition: The repetition, counted from 1.
        x: The query point, with a coordinate for each variable.
        point: This round's y.
        claim: The standing claim, which this round's values must add up to.
        true_claim: What the standing claim would be had the prover been honest.
        true_values: The η values that an honest prover would send.
        challenges: This repetition's challenges so far.
    """

    parameters: Parameters
    level: int
    repetition: int
    x: tuple[int, ...]
    point: int
    claim: int
    true_claim: int
    true_values: list[int]
    challenges: tuple[int, ...]
    _randomness: StrategyRandomness
    _truth: list[int] | None = None
    """A copy of `true_values` that the strategy cannot have changed."""

    @property
    def field(self) -> Field:
        """The field, whose methods do arithmetic on these integers."""
        return self.parameters.field

    @property
    def rng(self) -> random.Random:
        """The strategy's own seeded stream."""
        return self._randomness.for_integers

    def check(self, values: Sequence[int]) -> int:
        """Σ y^s·v_s, which the verifier will compare with the standing claim.

        Args:
            values: The η values v_s.
        """
        return self.parameters.field.horner(values, self.point)

    def cover(self, values: Sequence[int] | None = None) -> list[int]:
        """A copy of some values, with v_0 changed so that the sum check passes.

        Args:
            values: The η values to start from. The default is the true ones.
        """
        field = self.parameters.field
        if values is None and self.true_values == self._truth:
            # The true values add up to the true claim, so no sum is needed. Working it out would
            # make a trial in GF(2^8) four times as slow.
            first, *rest = self.true_values
            return [field.add(first, field.sub(self.claim, self.true_claim)), *rest]
        rest = list((self.true_values if values is None else values)[1:])
        return [field.sub(self.claim, field.horner([0, *rest], self.point)), *rest]


@attrs.define
class ArrayTurn:
    """What an `ArrayStrategy` is shown: every lane at once.

    A lane is one repetition of one point. An array of lanes is by point and running repetition:
    all the repetitions if they run side by side, and one if they run in sequence.

    Attributes:
        parameters: The field, the polynomial's shape, η and c.
        level: The round, counted from 1. It is 0 when the claims are asked for.
        repetition: The number of the first running repetition, counted from 1.
        repetitions: How many repetitions the exchange has in all.
        x: The query points, by point and variable.
        claim: The standing claims, by point and repetition. At level 0, the true ones by point.
        powers: This round's y^s, by distinct point and s.
        group: Each lane's row of `powers`.
        challenges: For each earlier round, every lane's challenge.
    """

    parameters: Parameters
    level: int
    repetition: int
    repetitions: int
    x: Array
    claim: Array
    powers: Array
    group: Array
    challenges: tuple[Array, ...]
    _randomness: StrategyRandomness
    _paths: Paths
    """Which lanes have had the same point and challenges, and so have the same true values."""
    _truth: Array
    """The true values, by path and s."""

    @property
    def field(self) -> Field:
        """The field. Use its methods on these arrays, because NumPy's operators overflow."""
        return self.parameters.field

    @property
    def rng(self) -> np.random.Generator:
        """The strategy's own seeded stream."""
        return self._randomness.for_arrays

    @property
    def point(self) -> Array:
        """This round's y, by point and repetition."""
        return self.powers[:, 1].take(self.group)

    @property
    def true_claim(self) -> Array:
        """What `claim` would be had the prover been honest."""
        return self._true_sums().take(self._paths.of_lane) if self.level else self.claim

    @property
    def true_values(self) -> Array:
        """By point, repetition and s. Each use gives a fresh array, which is yours to change."""
        return self._truth.take(self._paths.of_lane, axis=0)

    def check(self, values: Array) -> Array:
        """Σ y^s·v_s, which the verifier will compare with the standing claims.

        Args:
            values: The values v_s, by point, repetition and s.
        """
        return self.field.inner_products(self.field.array(values), self.powers, self.group)

    def cover(self, values: Array | None = None) -> Array:
        """A copy of some values, with each v_0 changed so that the sum checks pass.

        Args:
            values: The values to start from, by point, repetition and s. The default is the
                true ones.
        """
        field = self.parameters.field
        if values is not None:
            covered = field.array(values).copy()
            covered[..., 0] = field.add(covered[..., 0], field.sub(self.claim, self.check(covered)))
            return covered
        # Make each path's true values add up to zero, which leaves a lane only its claim to add.
        balanced = self._truth.copy()
        balanced[:, 0] = field.differences(balanced[:, 0], self._true_sums())
        return field.gather_add_first(balanced, self._paths.of_lane, self.claim)

    def _true_sums(self) -> Array:
        return self.field.inner_products(self._truth, self.powers, self._paths.point)
