"""What each party spends, worked out beforehand. Operations are field multiplications.

The counts of operations are what `ivpe plan` prints. The two `Cost`s are only generous estimates,
by which a server refuses work that is past its limits, so their small factors are round numbers.
"""

import attrs

from ivpe_sim.algebra.evaluators import early_rounds
from ivpe_sim.algebra.polynomials import Polynomial, SparsePolynomial
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.protocol.prover import set_up_bytes

_ROUND_WORK = 1 << 14
"""What a round is charged for its messages: about as many word operations as take that long."""


@attrs.frozen
class Cost:
    """Time, in operations of a word-size field, and bytes of memory."""

    work: int
    memory: int

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.work + other.work, self.memory + other.memory)

    def within(self, limit: "Cost") -> bool:
        return self.work <= limit.work and self.memory <= limit.memory


def folding_operations(parameters: Parameters, levels: int) -> int:
    """Algorithm 1 down to a level. Entries with b < η are copies and cost nothing."""
    eta, choices, rounds = parameters.eta, parameters.challenges, parameters.rounds
    return sum(choices**done * (choices - eta) * eta ** (rounds - done) for done in range(levels))


def verifier_operations(parameters: Parameters, repetitions: int) -> int:
    """For one point: each round's powers, then a sum check and a fold for each repetition."""
    return parameters.rounds * parameters.eta * (1 + 2 * repetitions)


def prover_operations(parameters: Parameters, depth: int, repetitions: int) -> int:
    """For one point of a dense polynomial, set up to `depth`: the value, then each round."""
    eta, rounds = parameters.eta, parameters.rounds
    early = early_rounds(rounds, depth)
    total: int = eta**rounds
    for level in range(1, rounds + 1):
        paths = min(repetitions, parameters.challenges ** (level - 1))
        total += paths * eta ** (level if level <= early else rounds - depth)
    return total


def set_up_cost(f: Polynomial, parameters: Parameters, depth: int) -> Cost:
    field, weights = parameters.field, 6 * parameters.eta * parameters.challenges
    cost = Cost(8 * weights * field.relative_time, weights * field.memory)
    if isinstance(f, SparsePolynomial):
        return cost + Cost(0, 8 * len(f.coefficients) * parameters.rounds)
    padding = set_up_bytes(parameters, 0) if parameters.eta**parameters.rounds > parameters.d else 0
    folds = set_up_bytes(parameters, depth) if depth else 0
    return cost + Cost(folding_operations(parameters, depth) * field.relative_time, padding + folds)


def proof_cost(
    f: Polynomial,
    parameters: Parameters,
    depth: int,
    points: int,
    repetitions: int,
    sequential: bool,
) -> Cost:
    """An upper estimate for the prover's side of one exchange."""
    field, eta, rounds = parameters.field, parameters.eta, parameters.rounds
    width, passes = (1, repetitions) if sequential else (repetitions, 1)
    if isinstance(f, SparsePolynomial):
        terms = len(f.coefficients)
        operations = 8 * terms * rounds * (1 + repetitions)
        held = terms * (rounds + 4 * width)
    else:
        operations = eta**rounds + passes * (
            prover_operations(parameters, depth, width) - eta**rounds
        )
        held = 3 * eta ** early_rounds(rounds, depth)
    operations += 8 * repetitions * rounds * eta
    held += rounds * eta + 5 * width * eta
    memory = points * (held * field.memory + 16 * width * (rounds + 3))
    return Cost(points * operations * field.relative_time + passes * rounds * _ROUND_WORK, memory)
