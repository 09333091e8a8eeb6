"""The public parameters of the protocol, and the limits on them."""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction

import attrs
import numpy as np

from ivpe_sim import formatting
from ivpe_sim.algebra.arrays import Array, to_labels
from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.folding import RoundPoints, digits_needed, lagrange_weights
from ivpe_sim.algebra.polynomials import check_shape
from ivpe_sim.errors import InputError, quoted
from ivpe_sim.protocol import bounds

# These limits bound the memory that one exchange can ask of either party.
MAX_ETA = 2048
MAX_WEIGHTS = 1 << 24
"""The most weights Z_s(α_b), of which both parties hold all cη²."""
MAX_POINTS = 1 << 16
MAX_REPETITIONS = 1 << 20
MAX_SPLIT_BYTES = 1 << 26
"""The most that the values of one round may take."""


@attrs.frozen(slots=False)
class Parameters:
    """What a table is built for.

    Attributes:
        field: The finite field.
        shape: The number of coefficients in each variable.
        eta: η, the number of values in a round.
        c: The number of challenges for each value.
    """

    field: Field
    shape: tuple[int, ...]
    eta: int
    c: Fraction

    def __attrs_post_init__(self) -> None:
        check_shape(self.shape)
        check_eta(self.eta)
        eta, c, order = self.eta, self.c, self.field.order
        if c <= 1:
            raise InputError(
                f"c must be above 1, or no lie is ever caught; try 2 or {eta + 1}/{eta}"
            )
        if c * eta * eta > MAX_WEIGHTS:
            raise InputError(
                f"c·η² may be up to 2^24; with η = {eta}, take c ≤ {MAX_WEIGHTS // eta**2}"
            )
        if (c * eta).denominator != 1:
            near = Fraction(math.ceil(c * eta), eta)
            raise InputError(f"c·η must be a whole number; with η = {eta}, c = {near} would work")
        if self.challenges > order:
            smaller = f"c ≤ {Fraction(order, eta)}" if order > eta else f"η < {order}"
            raise InputError(
                f"GF({self.field}) has fewer elements than the c·η = {self.challenges} challenges; "
                f"take a larger field{'' if order == 2 else ', or ' + smaller}"
            )

    def __str__(self) -> str:
        return (
            f"GF({self.field}), d = {formatting.sizes(self.shape)}, η = {self.eta}, "
            f"c = {self.c}, r = {self.rounds}"
        )

    @property
    def d(self) -> int:
        """The number of coefficients."""
        return math.prod(self.shape)

    @functools.cached_property
    def challenges(self) -> int:
        """N = cη, the number of challenges to draw from."""
        return int(self.c * self.eta)

    @functools.cached_property
    def rounds(self) -> int:
        """r, summed over the variables."""
        return sum(digits_needed(size, self.eta) for size in self.shape)

    @functools.cached_property
    def challenge_word(self) -> np.dtype[np.generic]:
        """The smallest word that holds a challenge, in which it is sent."""
        return np.min_scalar_type(self.challenges - 1)

    @property
    def table_entries(self) -> int:
        """λ = N^r."""
        return int(self.challenges**self.rounds)

    @functools.cached_property
    def weights(self) -> Array:
        """`weights[b, s] = Z_s(α_b)`."""
        return lagrange_weights(self.field, self.eta, self.challenges)

    @functools.cached_property
    def compact_weights(self) -> Array:
        """The same, in the form that the kernels read without converting it."""
        return self.field.compact(self.weights)

    @property
    def tight_bound(self) -> Fraction:
        """p*, for one repetition."""
        return bounds.tight_bound(self.eta, self.challenges, self.rounds)

    @property
    def paper_bound(self) -> Fraction:
        """1 − (1 − 1/c)^r, for one repetition."""
        return bounds.paper_bound(self.c, self.rounds)

    @property
    def paper_repetitions(self) -> int:
        """The paper's m = (c/(c−1))^r, rounded up."""
        return bounds.paper_repetitions(self.c, self.rounds)

    @property
    def tight_repetitions(self) -> int:
        """The least m with p*^m < 1/2."""
        return bounds.tight_repetitions(self.tight_bound)

    def to_json(self) -> dict[str, object]:
        named = {"field": str(self.field), "d": self.d, "shape": list(self.shape), "eta": self.eta}
        return {**named, "c": str(self.c), "rounds": self.rounds}

    def round_points(self, x: Sequence[int]) -> list[int]:
        """Return the point y of each round.

        Args:
            x: The query point, with a coordinate for each variable.
        """
        rounds = RoundPoints.of(self.field, self.field.array([list(x)]), self.shape, self.eta)
        return [int(powers[0, 1]) for powers in rounds.powers]

    def interpolate(self, values: Array, challenges: Array) -> Array:
        """Σ Z_s(α_b)·v_s: the standing claim that a challenge b makes of a round's values.

        Args:
            values: The values v_s, with s on the last axis.
            challenges: A challenge for each row of values.
        """
        return to_labels(self.field.inner_products(values, self.compact_weights, challenges))

    def split_bytes(self, lanes: int) -> int:
        """The size of the values that one round takes for this many points × repetitions."""
        return lanes * self.eta * self.field.width

    def check_batch(self, points: int, repetitions: int, sequential: bool) -> None:
        """Refuse an exchange that is empty or past the limits."""
        if not 1 <= points <= MAX_POINTS:
            raise InputError(f"one exchange takes from 1 to {MAX_POINTS} points")
        if repetitions < 1:
            raise InputError("repetitions must be 1 or more, or 'paper' or 'tight'")
        if repetitions > MAX_REPETITIONS:
            raise InputError(
                f"m = {quoted(repetitions)} is past the limit of {MAX_REPETITIONS} repetitions; "
                "a larger η or c needs fewer"
            )
        if self.split_bytes(points * (1 if sequential else repetitions)) > MAX_SPLIT_BYTES:
            raise InputError(
                f"{points} points × {repetitions} repetitions would pass the limit of "
                f"{MAX_SPLIT_BYTES >> 20} MiB a message; ask for fewer at once, or in sequence"
            )


def check_eta(eta: int) -> None:
    if not 2 <= eta <= MAX_ETA:
        raise InputError(f"η must be a whole number from 2 to {MAX_ETA}, not {quoted(eta)}")
