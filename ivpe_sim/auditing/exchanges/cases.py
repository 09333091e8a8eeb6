"""The settings in which a verifier is attacked: random ones, and some at the edges."""

import enum
import math
import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import attrs

from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.polynomials import MAX_SIZE
from ivpe_sim.formatting import plural
from ivpe_sim.inputs.options import FieldLike, field_of
from ivpe_sim.protocol.bounds import amplified
from ivpe_sim.protocol.coins import derive
from ivpe_sim.protocol.parameters import Parameters


class Coefficients(enum.Enum):
    """The kinds of polynomial. Each is sparse wherever its table would be too large to build."""

    RANDOM = "random"
    ZERO = "zero"
    EDGES = "edge values"
    SPARSE = "sparse"
    LARGEST = "largest values"


@attrs.frozen
class Case:
    """One setting. With the audit's seed, it decides every exchange that is played in it."""

    parameters: Parameters
    repetitions: int
    sequential: bool = False
    coefficients: Coefficients = Coefficients.RANDOM

    @classmethod
    def of(
        cls,
        field: FieldLike,
        eta: int,
        challenges: int,
        rounds: int,
        repetitions: int,
        sequential: bool = False,
        coefficients: Coefficients = Coefficients.RANDOM,
    ) -> "Case":
        """A case in one variable, with no padding."""
        parameters = Parameters(field_of(field), (eta**rounds,), eta, Fraction(challenges, eta))
        return cls(parameters, repetitions, sequential, coefficients)

    def __str__(self) -> str:
        order = " in sequence" if self.sequential else ""
        return f"{self.parameters}, {plural(self.repetitions, 'repetition')}{order}"

    @property
    def flags(self) -> list[str]:
        """The options that make this the user's own setting."""
        p = self.parameters
        given = {"field": p.field, "d": "x".join(map(str, p.shape)), "eta": p.eta, "c": p.c}
        words = [word for name, value in given.items() for word in (f"--{name}", str(value))]
        words += ["--repetitions", str(self.repetitions)]
        return [*words, "--sequential"] if self.sequential else words

    @property
    def tight_bound(self) -> float:
        return amplified(self.parameters.tight_bound, self.repetitions)

    @property
    def splits(self) -> int:
        """How many splits a whole exchange has."""
        return self.parameters.rounds * (self.repetitions if self.sequential else 1)

    @property
    def values(self) -> int:
        """How many values the prover sends about one point."""
        return self.repetitions * max(1, self.parameters.rounds) * self.parameters.eta

    @property
    def is_short(self) -> bool:
        """Whether an exchange is quick enough to be played hundreds of times."""
        return self.splits <= 24 and self.values <= 1 << 13

    def with_parameters(self, **changes: Any) -> "Case":
        return attrs.evolve(self, parameters=attrs.evolve(self.parameters, **changes))

    def in_field(self, field: Field) -> "Case | None":
        """The same in another field, if that has room for the challenges."""
        fits = self.parameters.challenges <= field.order
        return self.with_parameters(field=field) if fits else None


_WORD_PRIMES = (97, 257, 65537, "babybear", "mersenne31", 2**32 - 5)
_LONG_PRIMES = (2**32 + 15, "mersenne61", 2**63 + 29, 2**64 - 59)
_WIDE_PRIMES = (2**64 + 13, "2^127-1", "2^128-159", "bls12-381", "2^521-1")
_PRIMES_BELOW_A_WORD = (
    *(251, 65521, 2**30 - 35, "mersenne31", 2**32 - 5, 2**53 - 111, "mersenne61", 2**62 - 57),
    *(2**63 - 25, "goldilocks", 2**64 - 59, "2^127-1", "2^128-159", "bn254", "2^256-189"),
)


@attrs.frozen
class _Family:
    """A family of settings, as the choices for each of its numbers."""

    fields: Sequence[FieldLike] = _WORD_PRIMES
    etas: Sequence[int] = (2, 3, 4, 5)
    spare: Sequence[int] = (1, 2, 3)
    """How many more challenges there are than η."""
    rounds: Sequence[int] = (2, 3, 4)
    variables: Sequence[int] = (1,)
    repetitions: Sequence[int] = (2, 3, 4, 5)
    sequential: Sequence[bool] = (False, False, True)
    coefficients: Sequence[Coefficients] = (Coefficients.RANDOM,)

    def draw(self, rng: random.Random) -> Case:
        field = field_of(rng.choice(self.fields))
        eta = min(rng.choice(self.etas), field.order - 1)
        challenges = min(eta + rng.choice(self.spare), field.order)
        depths = [0] * rng.choice(self.variables)
        for _ in range(rng.choice(self.rounds)):
            roomy = [place for place, r in enumerate(depths) if eta ** (r + 1) <= MAX_SIZE]
            depths[rng.choice(roomy)] += 1
        shape = tuple(_size(rng, eta, rounds) for rounds in depths)
        parameters = Parameters(field, shape, eta, Fraction(challenges, eta))
        choices = rng.choice(self.repetitions), rng.choice(self.sequential)
        return Case(parameters, *choices, rng.choice(self.coefficients))


def _size(rng: random.Random, eta: int, rounds: int) -> int:
    """A number of coefficients that takes this many rounds, often the least or the most."""
    least, most = eta**rounds // eta + 1, eta**rounds
    return rng.choice([least, most, rng.randint(least, most)])


_SIDE_BY_SIDE, _IN_SEQUENCE = (False,), (True,)
_EDGES, _ZERO, _SPARSE = (Coefficients.EDGES,), (Coefficients.ZERO,), (Coefficients.SPARSE,)

# The audit takes these in turn, so that the default number of cases has one of each. Most have
# few spare challenges, because a planted error then often escapes, and leaves one failed check.
_FAMILIES = (
    _Family(["mersenne31"], rounds=[3, 4], repetitions=[3, 4], sequential=_SIDE_BY_SIDE),
    _Family(rounds=[3], repetitions=[3, 4], sequential=_IN_SEQUENCE),
    # In a tiny field, errors cancel and values coincide by chance, however checks are combined.
    _Family([5], etas=[2], rounds=[3], repetitions=[2, 3], sequential=_SIDE_BY_SIDE),
    _Family(["goldilocks"], etas=[2, 3], rounds=[2, 3], repetitions=[2]),
    _Family(rounds=[0]),
    _Family(etas=[2], spare=[1], rounds=[10, 11, 12], sequential=_SIDE_BY_SIDE),
    _Family(etas=[2], rounds=[2], repetitions=range(258, 300), sequential=_SIDE_BY_SIDE),
    _Family(etas=[2, 3], rounds=[4, 5], variables=[2]),
    _Family(["bn254"], etas=[2, 3], rounds=[2, 3], repetitions=[2]),
    _Family(["2^8", "2^8:0x11b"], etas=[2, 3], rounds=[2, 3], repetitions=[2]),
    _Family(rounds=[2, 3], repetitions=[1]),
    _Family(
        etas=[2], rounds=range(66, 80), variables=[2], repetitions=[2], sequential=_SIDE_BY_SIDE
    ),
    _Family(etas=[2], rounds=[2], repetitions=range(66, 72), sequential=_IN_SEQUENCE),
    _Family(
        _WORD_PRIMES[2:], etas=[17, 33, 65], spare=[1, 17], rounds=[2], sequential=_SIDE_BY_SIDE
    ),
    _Family(_WORD_PRIMES[2:], etas=[2, 3], spare=range(256, 400), rounds=[2]),
    _Family(rounds=[1], repetitions=[1, 2]),
    _Family(coefficients=_ZERO),
    _Family([2**32 - 5], etas=[7, 8, 9], rounds=[2, 3], coefficients=_EDGES),
    _Family([3, 7], etas=[2, 3], rounds=[2, 3], sequential=_IN_SEQUENCE),
    _Family(_LONG_PRIMES, etas=[2, 5], rounds=[2], repetitions=[1, 2], coefficients=_EDGES),
    _Family(["3^5", "5^3", "7^2"], etas=[2, 3], rounds=[2], repetitions=[1, 2]),
    _Family(_WIDE_PRIMES, etas=[2, 3], rounds=[2], repetitions=[1, 2], coefficients=_EDGES),
    _Family(["2^128"], etas=[2], rounds=[2], repetitions=[1, 2]),
    _Family(etas=[2, 3], spare=[1], rounds=[5, 6], variables=[3, 4, 5]),
    _Family(etas=[3, 5], rounds=range(18, 27), repetitions=[2], coefficients=_SPARSE),
    _Family(etas=[2], rounds=[1], repetitions=[256, 1024], sequential=_SIDE_BY_SIDE),
    _Family(_WORD_PRIMES[3:], etas=[257, 300], spare=[1, 43], rounds=[1], repetitions=[1, 2]),
    _Family(_WORD_PRIMES[3:], etas=[2], spare=range(2**16, 70_000), rounds=[1]),
    _Family(etas=[2], rounds=[1], repetitions=range(4100, 5000), sequential=_SIDE_BY_SIDE),
    # A challenge below η wipes out most terms of a sparse f. With few spare ones, the true values
    # of late rounds are all zero, and hide a fault in their arithmetic.
    _Family(
        _WORD_PRIMES[2:], etas=[2, 3], spare=[999], rounds=range(34, 40), sequential=_SIDE_BY_SIDE
    ),
    # What `ivpe run` might choose at 40 bits.
    _Family(
        ["mersenne31"], etas=[4], spare=[4], rounds=[4], repetitions=[168], sequential=_SIDE_BY_SIDE
    ),
)
DEFAULT_CASES = len(_FAMILIES)


def random_cases(seed: int, count: int) -> list[Case]:
    """The first `count` of this seed's cases."""
    cases = []
    for number in range(count):
        rng = random.Random(derive(seed, "case", number))
        family = _FAMILIES[number % len(_FAMILIES)]
        if number >= len(_FAMILIES):  # From its second turn, a family gets other fields and f.
            fields = rng.choice([family, *_FAMILIES]).fields if _is_small(family) else family.fields
            family = attrs.evolve(family, fields=fields, coefficients=list(Coefficients))
        cases.append(family.draw(rng))
    return cases


def size_edges() -> Iterator[Case]:
    """Cases in which each variable has a size at which counting its rounds can go wrong.

    Those are the powers of η and their successors, and the sizes that outgrow a word or a float.
    """
    shapes = {2: (2**29, 2**32 + 1, 2**53 + 1, MAX_SIZE)}
    for eta in 5, 3, 6, 7, 10:
        shapes[eta] = tuple(eta**rounds + more for rounds in range(1, 7) for more in (0, 1))
    for eta, shape in shapes.items():
        yield Case.of("mersenne31", eta, 1000, 1, 1).with_parameters(shape=(*shape, eta))


def long_sums() -> Iterator[Case]:
    """Cases in which a sum that is reduced too late overflows its word.

    Each prime is just below the size of a word, a float or some limbs, and every value is p − 1.
    The longer sum overflows even 128 bits with products of 61-bit elements. The shorter one is for
    code that keeps its lazy path for short sums.
    """
    for prime in _PRIMES_BELOW_A_WORD:
        for eta in 16, 160:
            yield Case.of(prime, eta, eta + 40, 1, 8, coefficients=Coefficients.LARGEST)


def _is_small(family: _Family) -> bool:
    """Whether its exchanges are short enough for a field with slow arithmetic."""
    largest = math.prod(map(max, (family.etas, family.spare, family.rounds, family.repetitions)))
    return largest <= 2000
