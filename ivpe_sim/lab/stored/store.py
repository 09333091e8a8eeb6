"""The results file: finished blocks in SQLite. docs/formats.md specifies it."""

import contextlib
import json
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import get_args

import attrs
import numpy as np

from ivpe_sim import formatting
from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.polynomials import DensePolynomial, Polynomial, SparsePolynomial
from ivpe_sim.disk import check_target
from ivpe_sim.errors import InputError, IvpeError, StorageError, printable, quoted
from ivpe_sim.lab.cells import Dependence, Repeats, SamplingPlan, Setting
from ivpe_sim.lab.counts import Counts
from ivpe_sim.lab.progress import CellProgress
from ivpe_sim.lab.stored.configs import CellConfig, fraction_from_json, fraction_to_json
from ivpe_sim.plugins.names import is_among

RESULTS_VERSION = 3
MAX_POLYNOMIAL_BYTES = 999_000_000
"""SQLite holds up to 10^9 bytes in a row."""

_REPEATING = "same-seed", "fiat-shamir"
"""Format 2 did not test for repeated challenges, so its cells of these count as unchecked."""
_APPLICATION = int.from_bytes(b"IVPE")
_ERRORS = (
    "CREATE TABLE IF NOT EXISTS errors (run INTEGER NOT NULL REFERENCES runs,"
    " adversary TEXT NOT NULL, error TEXT NOT NULL)"
)
_ADD_PLAN = "INSERT OR IGNORE INTO goals VALUES (?, ?)"
_SCHEMA = (
    "CREATE TABLE runs (id INTEGER PRIMARY KEY, started TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP,"
    " product TEXT NOT NULL, seed TEXT NOT NULL, title TEXT NOT NULL)",
    "CREATE TABLE cells (key TEXT PRIMARY KEY, config TEXT NOT NULL)",
    "CREATE TABLE goals (cell TEXT NOT NULL REFERENCES cells, goal TEXT NOT NULL,"
    " PRIMARY KEY (cell, goal))",
    "CREATE TABLE blocks (cell TEXT NOT NULL REFERENCES cells, number INTEGER NOT NULL,"
    " trials INTEGER NOT NULL, run INTEGER NOT NULL REFERENCES runs, counts TEXT NOT NULL,"
    " PRIMARY KEY (cell, number, trials))",
    "CREATE TABLE polynomials (digest TEXT PRIMARY KEY, exponents BLOB,"
    " coefficients BLOB NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {RESULTS_VERSION}",
)


@attrs.frozen
class StoredBlock:
    number: int
    counts: Counts
    doubtful: bool
    """Format 1 stored trials as failed when a pause made them miss a time-out over TCP."""


@attrs.frozen
class StoredCell:
    config: CellConfig
    progress: CellProgress
    blocks: list[StoredBlock]
    """Those that `progress` counts."""


@contextlib.contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        raise sqlite3.DatabaseError(f"a row is not as it was written: {quoted(error)}") from None


def check_storable(settings: Sequence[Setting]) -> None:
    for f in _given_polynomials(settings):
        if (size := len(f.coefficients) * f.field.width) > MAX_POLYNOMIAL_BYTES:
            raise InputError(
                f"the polynomial takes {formatting.size(size)}, and a results file holds one of up "
                f"to {formatting.size(MAX_POLYNOMIAL_BYTES)}; leave out --out, or draw it with --d"
            )


class Store:
    """Each block is one transaction, so a crash leaves whole blocks and nothing else."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._sql = connection
        self.path = path
        self.run = 0
        self.marking = False
        """Whether the run has a folder of strategies."""

    @classmethod
    @contextlib.contextmanager
    def open(cls, path: Path, create: bool = False) -> Iterator["Store"]:
        name = printable(str(path))
        if create:
            check_target(path)
        elif not path.is_file():
            raise InputError(f"cannot read {name}: no such file")
        try:
            # Even a reader opens it for writing, so that SQLite can undo a transaction that a
            # crash cut. The path is absolute because SQLite gives `:memory:` another meaning.
            with contextlib.closing(sqlite3.connect(path.absolute(), timeout=30)) as connection:
                _check_format(connection, name, create)
                yield cls(connection, path.absolute())
        except sqlite3.Error as error:
            raise _explained(error, name, create) from None

    @classmethod
    @contextlib.contextmanager
    def open_run(cls, path: Path, run: int) -> Iterator["Store"]:
        """Open the file to add a folder's cells to a run that another process has begun."""
        with cls.open(path, create=True) as store:
            store.run, store.marking = run, True
            yield store

    @_reporting_damage()
    def last_run(self) -> tuple[int, str] | None:
        """The latest run's seed and title."""
        row = self._sql.execute("SELECT seed, title FROM runs ORDER BY id DESC").fetchone()
        if row and not isinstance(row[1], str):
            raise TypeError("the title is not text")
        return row and (int(row[0]), row[1])

    @_reporting_damage()
    def configs(self) -> dict[str, CellConfig]:
        """Every cell by its key, oldest first."""
        rows = self._sql.execute("SELECT key, config FROM cells ORDER BY rowid").fetchall()
        return {key: CellConfig.loads(text) for key, text in rows}

    def begin_run(self, seed: int, title: str, settings: Sequence[Setting], marking: bool) -> None:
        from importlib import metadata

        self.marking = marking
        with self._sql as sql:
            about = metadata.version("ivpe-sim"), str(seed), printable(title)
            cursor = sql.execute("INSERT INTO runs (product, seed, title) VALUES (?, ?, ?)", about)
            self.run = cursor.lastrowid or 0
            # Later formats only add this table and some keys in the JSON, so no row is migrated.
            sql.execute(_ERRORS)
            sql.execute(f"PRAGMA user_version = {RESULTS_VERSION}")
            for f in _given_polynomials(settings):
                sql.execute("INSERT OR IGNORE INTO polynomials VALUES (?, ?, ?)", _row_of(f))

    def add_cells(self, cells: dict[str, tuple[CellConfig, SamplingPlan]]) -> None:
        """A key that is stored already extends that cell."""
        marked_in_run = self.run if self.marking else None
        with self._sql as sql:
            for key, (config, plan) in cells.items():
                # SQLite before 3.35 needs the conflicting column to be named.
                sql.execute(
                    "INSERT INTO cells VALUES (?, ?) ON CONFLICT (key) DO UPDATE"
                    " SET config = excluded.config",
                    (key, attrs.evolve(config, marked_in_run=marked_in_run).dumps()),
                )
                sql.execute(_ADD_PLAN, (key, _plan_json(plan)))

    def add_plan(self, key: str, plan: SamplingPlan) -> None:
        with self._sql as sql:
            sql.execute(_ADD_PLAN, (key, _plan_json(plan)))

    def add_errors(self, errors: dict[str, str]) -> None:
        """Record the files and classes that could not play, and drop their empty cells."""
        rows = [(self.run, printable(name), printable(text)) for name, text in errors.items()]
        labels = {key: each.adversary.label for key, each in self.configs().items()}
        with self._sql as sql:
            sql.executemany("INSERT INTO errors VALUES (?, ?, ?)", rows)
            for key, label in labels.items():
                if is_among(label, errors) and not self.block_sizes(key):
                    sql.execute("DELETE FROM goals WHERE cell = ?", (key,))
                    sql.execute("DELETE FROM cells WHERE key = ?", (key,))

    def latest_run_number(self) -> int | None:
        number: int | None = self._sql.execute("SELECT max(id) FROM runs").fetchone()[0]
        return number

    def errors(self) -> dict[str, str]:
        """What went wrong with the strategies of a folder, in the latest run."""
        if not self._sql.execute("SELECT 1 FROM sqlite_master WHERE name = 'errors'").fetchone():
            return {}
        query = "SELECT adversary, error FROM errors WHERE run = (SELECT max(id) FROM runs)"
        return dict(self._sql.execute(query).fetchall())

    def add(self, key: str, number: int, counts: Counts) -> None:
        row = key, number, counts.trials, self.run, json.dumps(attrs.asdict(counts))
        with self._sql as sql:
            sql.execute("INSERT OR REPLACE INTO blocks VALUES (?, ?, ?, ?, ?)", row)

    @_reporting_damage()
    def block_sizes(self, key: str) -> list[tuple[int, int]]:
        """The number and trials of each stored block of a cell, in order."""
        query = "SELECT number, trials FROM blocks WHERE cell = ? ORDER BY number, trials"
        sizes = self._sql.execute(query, (key,)).fetchall()
        if not all(number >= 0 and trials > 0 for number, trials in sizes):
            raise ValueError("a block's number or size is out of range")
        return sizes

    @_reporting_damage()
    def block(self, key: str, config: CellConfig, number: int, trials: int) -> StoredBlock | None:
        query = "SELECT counts FROM blocks WHERE cell = ? AND number = ? AND trials = ?"
        if not (row := self._sql.execute(query, (key, number, trials)).fetchone()):
            return None
        fields = json.loads(row[0])
        for name in fields.keys() & {"weights", "false_weights"}:
            fields[name] = {int(place): count for place, count in fields[name].items()}
        (counts := Counts(**fields)).check()
        if counts.trials != trials:
            raise ValueError("a block's counts are for another number of trials")
        judged = counts.accepted + sum(counts.caught.values())
        if config.real_verifier and judged + counts.failed != trials:
            raise ValueError("a block has trials that were neither accepted, caught nor failed")
        from_format_1 = "checksum" not in fields
        doubtful = from_format_1 and counts.failed > 0 and config.link.transport == "tcp"
        return StoredBlock(number, Counts() + counts, doubtful)

    @_reporting_damage()
    def cells(self) -> list[StoredCell]:
        """Every cell, under whichever of its plans has counted the most trials."""
        found = []
        query = "SELECT goal FROM goals WHERE cell = ? ORDER BY rowid DESC"
        for key, config in self.configs().items():
            plans = [_plan(text, config) for (text,) in self._sql.execute(query, (key,)).fetchall()]
            # A plan is stored when its run begins, and again once its pilot has been played.
            piloted = {attrs.evolve(p, dependence=None) for p in plans if p.dependence is not None}
            counted = [self._recount(key, config, plan) for plan in plans if plan not in piloted]
            found.append(max(counted, key=lambda cell: cell.progress.counts.trials))
        return found

    @_reporting_damage()
    def polynomial(self, digest: str, field: Field, shape: tuple[int, ...]) -> Polynomial:
        query = "SELECT exponents, coefficients FROM polynomials WHERE digest = ?"
        exponents, raw = self._sql.execute(query, (digest,)).fetchone()
        words = np.frombuffer(raw, field.word).reshape(-1, *field.limbs)
        f = (
            DensePolynomial(field, shape, field.array(field.unpack(words)))
            if exponents is None
            else SparsePolynomial.unpack(field, shape, np.frombuffer(exponents, "<u8"), words)
        )
        if f.digest.hex() != digest:
            raise ValueError("the polynomial does not match its digest")
        return f

    def _recount(self, key: str, config: CellConfig, plan: SamplingPlan) -> StoredCell:
        p = config.parameters
        if config.exact and config.real_verifier:
            # The cap keeps a damaged row from asking for a huge power.
            draws = min(p.rounds * config.repetitions, plan.trials.bit_length() + 1)
            if p.challenges**draws != plan.trials:
                raise ValueError("an exact count does not have a trial for each sequence")
        cell = StoredCell(config, CellProgress(config.sizes, plan), [])
        last = max((number for number, _ in self.block_sizes(key)), default=-1)
        while (wanted := cell.progress.take()) and wanted[0] <= last:
            if block := self.block(key, config, *wanted):
                cell.progress.add(block.number, block.counts)
                cell.blocks.append(block)
        return cell


def _explained(error: sqlite3.Error, name: str, writing: bool) -> IvpeError:
    """Advice to run again is given only where that can help."""
    code = getattr(error, "sqlite_errorname", "SQLITE_CORRUPT")
    if code.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT", "SQLITE_ERROR")):
        return InputError(f"{name} is damaged or is not a results file: {error}")
    if code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
        if not writing:
            return InputError(f"cannot read {name}: {error}")
        return StorageError(
            f"cannot write {name}: the file or its folder is read-only, or its name is not "
            "allowed; name another with --out"
        )
    return StorageError(
        f"cannot use {name}: {error}; finished blocks are safe, so run it again to resume"
    )


def _check_format(sql: sqlite3.Connection, name: str, create: bool) -> None:
    with sql:
        sql.execute("BEGIN IMMEDIATE" if create else "BEGIN")
        if create and not sql.execute("SELECT 1 FROM sqlite_master").fetchone():
            for statement in _SCHEMA:
                sql.execute(statement)
        application, version = (
            sql.execute(f"PRAGMA {pragma}").fetchone()[0]
            for pragma in ("application_id", "user_version")
        )
    if application != _APPLICATION:
        raise InputError(f"{name} is not a results file; `ivpe experiment --out` makes one")
    if not 1 <= version <= RESULTS_VERSION:
        raise InputError(
            f"{name} has results format {version}; this release reads up to {RESULTS_VERSION}"
        )


def _given_polynomials(settings: Sequence[Setting]) -> set[DensePolynomial | SparsePolynomial]:
    sources = [each.source for each in settings]
    return {f for f in sources if isinstance(f, DensePolynomial | SparsePolynomial)}


def _row_of(f: DensePolynomial | SparsePolynomial) -> tuple[str, bytes | None, bytes]:
    exponents = f.exponents.astype("<u8").tobytes() if isinstance(f, SparsePolynomial) else None
    return f.digest.hex(), exponents, f.field.pack(f.coefficients).tobytes()


def _plan_json(plan: SamplingPlan) -> str:
    return json.dumps(attrs.asdict(plan), default=fraction_to_json)


def _plan(text: str, config: CellConfig) -> SamplingPlan:
    fields = json.loads(text)
    predicted, dependence = fields.pop("predicted"), fields.pop("dependence", None)
    if (
        dependence
        and "repeats" not in dependence
        and config.verifier.reference in _REPEATING
        and not config.exact
    ):
        dependence = None
    plan = SamplingPlan(
        **fields,
        predicted=fraction_from_json(predicted),
        dependence=dependence and Dependence(**dependence),
    )
    found = plan.dependence or Dependence()
    correlations = found.in_exchange, found.in_block
    if found.repeats not in (None, *get_args(Repeats)):
        raise ValueError("a cell repeats in an unknown way")
    chances = plan.confidence, plan.false_alarm, plan.precision or 0
    if plan.trials < 1 or not all(0 <= each <= 1 for each in (*chances, *correlations)):
        raise ValueError("a plan is out of range")
    return plan
