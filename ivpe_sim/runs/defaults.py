"""Filling in the parameters, the repetitions and the point where the user left them out."""

from fractions import Fraction

from ivpe_sim.algebra.arrays import Array
from ivpe_sim.algebra.field import Field
from ivpe_sim.errors import InputError
from ivpe_sim.inputs import options
from ivpe_sim.inputs.options import PointsLike, Repetitions
from ivpe_sim.inputs.sources import Source, is_sparse
from ivpe_sim.machine import machine_memory
from ivpe_sim.planning import choosing
from ivpe_sim.planning.choosing import DEFAULT_BITS
from ivpe_sim.plugins.loading import verifier_of
from ivpe_sim.plugins.plugin import VerifierPlugin
from ivpe_sim.protocol.coins import derive, generator
from ivpe_sim.protocol.parameters import Parameters


def parameters_for(
    source: Source, eta: int | None, c: Fraction | None, bits: int | None = None
) -> Parameters:
    """Fill in η and c, and refuse a table that would not fit in memory."""
    memory = None if is_sparse(source) else memory_for_table(source.field)
    return choosing.choose(source.field, source.shape, eta, c, bits or DEFAULT_BITS, memory)


def memory_for_table(field: Field) -> int:
    """The bytes of the largest table to build: its entries may take half of the memory."""
    return machine_memory() // 2 * field.width // field.memory


def repetitions_for(
    parameters: Parameters,
    repetitions: Repetitions | None,
    bits: int | None,
    verifier: VerifierPlugin | None = None,
) -> int:
    """m from a number, `paper`, `tight` or the bits wanted; 40 bits if nothing is said.

    The bits and `tight` follow the bound of `verifier`, which by default is the real one.
    """
    verifier = verifier or verifier_of(None)
    if repetitions is None:
        return verifier.repetitions_for(parameters, bits or DEFAULT_BITS)
    if bits is not None:
        raise InputError("give either repetitions or bits, not both")
    if isinstance(repetitions, int):
        return repetitions
    if repetitions == "paper":
        return parameters.paper_repetitions
    return verifier.tight_repetitions(parameters)


def points_for(x: PointsLike | None, parameters: Parameters, seed: int | None) -> Array:
    """The points given, or one drawn from the seed."""
    field, variables = parameters.field, len(parameters.shape)
    if x is not None:
        return options.points_of(x, field, variables)
    rng = generator(derive(seed or 0, "point", field.name))
    point = field.random(rng, (1, variables))
    point[point == 0] = 1  # At zero a polynomial is only its constant term.
    return point
