"""The settings that several commands share, checked once as they arrive."""

from collections.abc import Sequence
from fractions import Fraction

import attrs
from attrs.converters import optional

from ivpe_sim.algebra.field import Field
from ivpe_sim.inputs import options
from ivpe_sim.inputs.options import Order, PointsLike, PolynomialLike, Repetitions, Whole
from ivpe_sim.inputs.sources import Source, source_of
from ivpe_sim.net.links import DEFAULT_TIMEOUT
from ivpe_sim.plugins.loading import adversary_of, verifier_of
from ivpe_sim.plugins.plugin import StrategyPlugin, VerifierPlugin


@attrs.frozen(eq=False, slots=False)
class PolynomialSettings:
    """Which polynomial, and how it is folded.

    Args:
        poly: The polynomial: an expression, a path, a list of coefficients, or anything else that
            `polynomial` reads.
        d: In place of `poly`, draw a random polynomial with this many coefficients. Give a tuple,
            or text like "16x16", for several variables.
        field: A prime, a name such as "goldilocks", or a prime power such as "2^8". The default
            is the polynomial's own field, or else mersenne31.
        order: "highest" if a list or a file gives the highest degree first.
        eta: η, the number of values in a round. By default it is chosen to make verifying cheap.
        c: The number of challenges for each value, above 1. It is chosen like `eta`.
        seed: Makes everything that is drawn at random repeatable.
    """

    poly: PolynomialLike | None = None
    d: tuple[int, ...] | None = attrs.field(
        default=None, kw_only=True, converter=optional(options.shape_of)
    )
    field: Field | None = attrs.field(
        default=None, kw_only=True, converter=optional(options.field_of)
    )
    order: Order = attrs.field(default="lowest", kw_only=True, converter=options.order_of)
    eta: int | None = attrs.field(default=None, kw_only=True, converter=optional(options.eta_of))
    c: Fraction | None = attrs.field(default=None, kw_only=True, converter=optional(options.c_of))
    seed: int | None = attrs.field(default=None, kw_only=True, converter=optional(options.seed_of))


@attrs.frozen(eq=False, slots=False, kw_only=True)
class ProofSettings:
    """Which verifier it is, and how strong a proof it asks for.

    Args:
        verifier: Another verifier than the paper's: a name from `ivpe adversaries`, "file.py:Name"
            or "module:Name", each with optional ":key=value,..."; or a class. `bits` and "tight"
            then follow its `soundness_bound`.
        repetitions: How many times a claim is tested: a number, or "paper" or "tight" for the
            fewest that bring a cheater below 1/2 by that bound.
        bits: In place of `repetitions`, the soundness wanted: a false claim passes with chance at
            most 2^-bits. The default is 40.
        sequential: Whether the repetitions run one after another, and not side by side.
        challenges: The challenges of a single repetition, one for each round, in place of coins.
        timeout: The longest wait for one frame, in seconds.
    """

    verifier: VerifierPlugin = attrs.field(default=None, converter=verifier_of)
    repetitions: Repetitions | None = attrs.field(
        default=None, converter=optional(options.repetitions_of)
    )
    bits: int | None = attrs.field(default=None, converter=optional(options.bits_of))
    sequential: bool = attrs.field(default=False, converter=options.sequential_of)
    challenges: Sequence[Whole] | str | None = None
    timeout: float = attrs.field(default=DEFAULT_TIMEOUT, converter=options.timeout_of)


@attrs.frozen(eq=False, slots=False)
class RunSettings(ProofSettings, PolynomialSettings):
    """One exchange in this process.

    Args:
        x: A point, or a list of points. A point of several variables is a tuple. The default is
            drawn from the seed.
        adversary: The prover's strategy: a name from `ivpe adversaries`, "file.py:Name" or
            "module:Name", each with optional ":key=value,..."; or a class or an instance. The
            default is honest.
        transport: "memory", or "tcp" for a real connection on loopback.
    """

    x: PointsLike | None = None
    adversary: StrategyPlugin | None = attrs.field(
        default=None, kw_only=True, converter=optional(adversary_of)
    )
    transport: str = attrs.field(default="memory", kw_only=True)

    def source(self) -> Source:
        return source_of(self.poly, self.d, self.field, self.order, self.seed, x=self.x)
