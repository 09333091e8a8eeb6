"""The verifier's look-up table h(b_1, …, b_r), and Algorithm 1, which builds it."""

import abc
import collections
import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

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
"""A sparse polynomial's table is stored only up to this many entries."""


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
        if not len(challenges):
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


def is_on_demand(polynomial: Polynomial, parameters: Parameters) -> bool:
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
        assert isinstance(polynomial, SparsePolynomial)
        return OnDemandTable(parameters, polynomial)
    entries = np.empty(parameters.table_entries, parameters.compact_weights.dtype)
    pieces = table_pieces(polynomial, parameters, threads, entries)
    for done in itertools.accumulate(map(len, pieces)):
        progress(done / len(entries))
    return StoredTable(parameters, polynomial.digest, parameters.field.pack(entries))


def table_pieces(
    polynomial: Polynomial, parameters: Parameters, threads: int = 1, out: Array | None = None
) -> Iterator[Array]:
    """Algorithm 1, subtree by subtree. Yields compact entries in order, as views of any `out`."""
    field, choices = parameters.field, parameters.challenges
    weights = parameters.compact_weights
    piece, below = _PIECE_BYTES // field.width, parameters.rounds
    while below > 1 and choices**below > piece:
        below -= 1
    leaves = choices**below

    def descend(nodes: Array, levels: int, entries: Array | None = None) -> Array:
        for level in range(levels, 0, -1):
            nodes = fold_all(field, nodes, weights, entries if level == 1 else None)
        return nodes

    def subtrees(first: int) -> Array:
        nodes = np.concatenate([block[first : first + step] for block in tops], axis=1)
        entries = None if out is None else out[first * leaves :][: len(nodes) * leaves]
        if entries is not None and not below:
            entries[:] = nodes[0]
        return descend(nodes, below, entries).ravel()

    # The top levels fold only low digits, so each range of the highest digit can go by itself.
    coefficients = field.compact(polynomial.padded(parameters.eta))
    by_digit = coefficients.reshape(parameters.eta if below else 1, -1)
    ranges = [part.reshape(1, -1) for part in np.array_split(by_digit, min(threads, len(by_digit)))]
    tops = list(_mapped(lambda part: descend(part, parameters.rounds - below), ranges, threads))
    step = max(1, piece // leaves)
    return _mapped(subtrees, range(0, len(tops[0]), step), threads)


def _mapped(work: Callable[[T], Array], items: Sequence[T], threads: int) -> Iterator[Array]:
    """In order, with only a few results waiting, since the disk may be slower than the threads."""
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
