"""The verifier's look-up table h(b_1, …, b_r), and Algorithm 1, which builds it."""

import abc
import collections
import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeGuard, TypeVar

import numpy as np

from ivpe_sim.algebra.arrays import Array, Index
from ivpe_sim.algebra.evaluators import SparseEvaluator
from ivpe_sim.algebra.folding import fold_all
from ivpe_sim.algebra.polynomials import Polynomial, SparsePolynomial
from ivpe_sim.protocol.parameters import Parameters

T = TypeVar("T")

_PIECE_BYTES = 1 << 20
"""The size of a subtree that is built in one go, small enough to stay in the processor's cache."""
_SPARSE_STORED = 1 << 16
"""A sparse polynomial's table is stored only up to this many entries, which are quick to build, or
fewer in a slow field. Past it, each entry is computed when it is looked up."""


class Table(abc.ABC):
    """All that a verifier knows of f: one entry for each sequence of challenges.

    Args:
        parameters: What the table was built for.
        digest: The hash of f, by which a prover knows that it holds the same polynomial.
    """

    def __init__(self, parameters: Parameters, digest: bytes) -> None:
        self.parameters = parameters
        self.digest = digest

    @abc.abstractmethod
    def look_up(self, challenges: Sequence[Array], shape: tuple[int, ...]) -> Array:
        """Return the entries h(b_1, …, b_r) for many sequences of challenges at once.

        Args:
            challenges: An array of challenges for each round.
            shape: The shape of each of those arrays, and of the result.
        """


class StoredTable(Table):
    """Packed entries with b_1 slowest, in memory or mapped from a file."""

    def __init__(self, parameters: Parameters, digest: bytes, words: Array) -> None:
        super().__init__(parameters, digest)
        self.words = words

    def look_up(self, challenges: Sequence[Array], shape: tuple[int, ...]) -> Array:
        if not len(challenges):  # A constant has no rounds, and a table of one entry.
            challenges = [np.zeros(shape, Index)]
        index: Array = challenges[0].astype(Index if len(self.words) <= 2**31 else np.int64)
        for challenge in challenges[1:]:
            index *= self.parameters.challenges
            index += challenge
        return self.parameters.field.unpack(self.words.take(index, axis=0))


class OnDemandTable(Table):
    """A sparse polynomial's entries, each computed from its terms when asked for."""

    def __init__(self, parameters: Parameters, polynomial: SparsePolynomial) -> None:
        super().__init__(parameters, polynomial.digest)
        self._evaluator = SparseEvaluator(polynomial, parameters.weights)

    def look_up(self, challenges: Sequence[Array], shape: tuple[int, ...]) -> Array:
        flat = [challenge.ravel() for challenge in challenges]
        return self._evaluator.entries(flat, int(np.prod(shape))).reshape(shape)


def is_on_demand(polynomial: Polynomial, parameters: Parameters) -> TypeGuard[SparsePolynomial]:
    work = parameters.table_entries * parameters.field.nominal_cost
    return isinstance(polynomial, SparsePolynomial) and work > _SPARSE_STORED


def build_table(
    polynomial: Polynomial,
    parameters: Parameters,
    threads: int = 1,
    progress: Callable[[float], None] = lambda share: None,
) -> Table:
    """The table in memory. `progress` is called with the share of the entries that is done."""
    if is_on_demand(polynomial, parameters):
        return OnDemandTable(parameters, polynomial)
    entries = np.empty(parameters.table_entries, parameters.compact_weights.dtype)
    pieces = table_pieces(polynomial, parameters, threads, entries)
    for done in itertools.accumulate(map(len, pieces)):
        progress(done / len(entries))
    return StoredTable(parameters, polynomial.digest, parameters.field.pack(entries))


def table_pieces(
    polynomial: Polynomial, parameters: Parameters, threads: int = 1, out: Array | None = None
) -> Iterator[Array]:
    """Algorithm 1. Yield the table's entries in order and in compact form, a piece at a time.

    The algorithm grows a tree. Its root is f, a node's children are its folds by each challenge,
    and the leaves are the entries. We build the upper levels whole, and the subtrees below them
    a few at a time, so a table for a file need never be in memory. If `out` is given, the pieces
    are written into it.
    """
    field, eta, choices = parameters.field, parameters.eta, parameters.challenges
    weights = parameters.compact_weights
    coefficients = field.compact(polynomial.padded(eta))
    if not parameters.rounds:  # A constant is its own table.
        if out is not None:
            out[:] = coefficients
        return iter([coefficients])

    entries_a_piece, height = _PIECE_BYTES // field.width, parameters.rounds
    while height > 1 and choices**height > entries_a_piece:
        height -= 1
    leaves = choices**height
    subtrees_a_piece = max(1, entries_a_piece // leaves)

    def descend(nodes: Array, levels: int, into: Array | None = None) -> Array:
        for left in reversed(range(levels)):
            nodes = fold_all(field, nodes, weights, None if left else into)
        return nodes

    # The upper levels fold only the low digits of the exponents. So the threads can divide the
    # coefficients by their highest digit, and each finds a part of every subtree's root.
    shares = np.array_split(coefficients.reshape(eta, -1), min(threads, eta))
    upper = parameters.rounds - height
    roots = list(_mapped(lambda share: descend(share.reshape(1, -1), upper), shares, threads))

    def piece(first: int) -> Array:
        nodes = np.concatenate([part[first : first + subtrees_a_piece] for part in roots], axis=1)
        into = None if out is None else out[first * leaves : (first + len(nodes)) * leaves]
        return descend(nodes, height, into).ravel()

    return _mapped(piece, range(0, len(roots[0]), subtrees_a_piece), threads)


def _mapped(work: Callable[[T], Array], items: Sequence[T], threads: int) -> Iterator[Array]:
    """`map` on threads. They work only a few items ahead, so a slow disk cannot fill the memory."""
    if threads == 1 or len(items) == 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        running: collections.deque[Future[Array]] = collections.deque()
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > 4 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
