"""The results file: finished blocks in SQLite. docs/formats.md specifies it."""

import contextlib
import json
import sqlite3
from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np

from ivpe_sim import formatting
from ivpe_sim.algebra.field import Field
from ivpe_sim.algebra.polynomials import DensePolynomial, Polynomial, SparsePolynomial
from ivpe_sim.disk import check_target
from ivpe_sim.errors import InputError, IvpeError, StorageError, printable, quoted
from ivpe_sim.lab.cells import Dependence, Experiment, Goal
from ivpe_sim.lab.counts import Counts
from ivpe_sim.lab.progress import CellProgress
from ivpe_sim.lab.stored.configs import CellConfig, fraction_from_json, fraction_to_json

RESULTS_VERSION = 2
MAX_POLYNOMIAL_BYTES = 999_000_000
"""SQLite holds up to 10^9 bytes in a row."""

_APPLICATION = int.from_bytes(b"IVPE")
_ERRORS = (
    "CREATE TABLE IF NOT EXISTS errors (run INTEGER NOT NULL REFERENCES runs,"
    " adversary TEXT NOT NULL, error TEXT NOT NULL)"
)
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


def check_storable(experiment: Experiment) -> None:
    for f in _given_polynomials(experiment):
        if (size := len(f.coefficients) * f.field.width) > MAX_POLYNOMIAL_BYTES:
            raise InputError(
                f"the polynomial takes {formatting.size(size)}, and a results file holds one of up "
                f"to {formatting.size(MAX_POLYNOMIAL_BYTES)}; leave out --out, or draw it with --d"
            )


class Store:
    """Each block is one transaction, so a crash leaves whole blocks and nothing else."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._sql = connection
        self._run = 0

    @classmethod
    @contextlib.contextmanager
    def open(cls, path: Path, create: bool = False) -> Iterator["Store"]:
        name = printable(str(path))
        if create:
            check_target(path)
        elif not path.is_file():
            raise InputError(f"cannot read {name}: no such file")
        try:
            # Read-write even to read, so that SQLite can undo a transaction that a crash cut. The
            # path is absolute because `:memory:` and `file:…` would mean something else to it.
            with contextlib.closing(sqlite3.connect(path.absolute(), timeout=30)) as connection:
                _check_format(connection, name, create)
                yield cls(connection)
        except sqlite3.Error as error:
            raise _explained(error, name, create) from None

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

    def begin(self, experiment: Experiment, cells: dict[str, tuple[CellConfig, Goal]]) -> None:
        """Record a run and its cells. A key that is stored already extends that cell."""
        from importlib import metadata

        with self._sql as sql:
            about = metadata.version("ivpe-sim"), str(experiment.seed), printable(experiment.title)
            cursor = sql.execute("INSERT INTO runs (product, seed, title) VALUES (?, ?, ?)", about)
            self._run = cursor.lastrowid or 0
            # Format 2 only adds this table and some keys in the JSON, so no row needs migrating.
            sql.execute(_ERRORS)
            sql.execute(f"PRAGMA user_version = {RESULTS_VERSION}")
            for key, (config, goal) in cells.items():
                sql.execute(
                    "INSERT INTO cells VALUES (?, ?) ON CONFLICT (key) DO UPDATE"
                    " SET config = excluded.config",
                    (key, config.dumps()),
                )
                sql.execute("INSERT OR IGNORE INTO goals VALUES (?, ?)", (key, _goal_json(goal)))
            for f in _given_polynomials(experiment):
                sql.execute("INSERT OR IGNORE INTO polynomials VALUES (?, ?, ?)", _row_of(f))

    def add_goal(self, key: str, goal: Goal) -> None:
        with self._sql as sql:
            sql.execute("INSERT OR IGNORE INTO goals VALUES (?, ?)", (key, _goal_json(goal)))

    def add_errors(self, errors: dict[str, str]) -> None:
        rows = [(self._run, printable(name), printable(text)) for name, text in errors.items()]
        with self._sql as sql:
            sql.executemany("INSERT INTO errors VALUES (?, ?, ?)", rows)

    def errors(self) -> dict[str, str]:
        """What went wrong with the strategies of a folder, in the latest run."""
        if not self._sql.execute("SELECT 1 FROM sqlite_master WHERE name = 'errors'").fetchone():
            return {}
        query = "SELECT adversary, error FROM errors WHERE run = (SELECT max(id) FROM runs)"
        return dict(self._sql.execute(query).fetchall())

    def drop_if_empty(self, key: str) -> None:
        with self._sql as sql:
            if not sql.execute("SELECT 1 FROM blocks WHERE cell = ?", (key,)).fetchone():
                sql.execute("DELETE FROM goals WHERE cell = ?", (key,))
                sql.execute("DELETE FROM cells WHERE key = ?", (key,))

    def add(self, key: str, number: int, counts: Counts) -> None:
        row = key, number, counts.trials, self._run, json.dumps(attrs.asdict(counts))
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
        doubtful = from_format_1 and counts.failed > 0 and config.route.transport == "tcp"
        return StoredBlock(number, Counts() + counts, doubtful)

    @_reporting_damage()
    def cells(self) -> list[StoredCell]:
        """Every cell, under whichever of its goals has counted the most trials."""
        found = []
        query = "SELECT goal FROM goals WHERE cell = ? ORDER BY rowid DESC"
        for key, config in self.configs().items():
            goals = [_goal(text) for (text,) in self._sql.execute(query, (key,)).fetchall()]
            # A goal is stored when its run begins, and again once its pilot has been played.
            piloted = {attrs.evolve(g, dependence=None) for g in goals if g.dependence is not None}
            counted = [self._recount(key, config, goal) for goal in goals if goal not in piloted]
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

    def _recount(self, key: str, config: CellConfig, goal: Goal) -> StoredCell:
        p = config.parameters
        if config.exact and config.real_verifier:
            draws = min(
                p.rounds * config.repetitions, goal.trials.bit_length() + 1
            )  # More cannot fit.
            if p.challenges**draws != goal.trials:
                raise ValueError("an exact count does not have a trial for each sequence")
        cell = StoredCell(config, CellProgress(config.blocking, goal), [])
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


def _given_polynomials(experiment: Experiment) -> set[DensePolynomial | SparsePolynomial]:
    sources = [cell.source for cell, _ in experiment.cells]
    return {f for f in sources if isinstance(f, DensePolynomial | SparsePolynomial)}


def _row_of(f: DensePolynomial | SparsePolynomial) -> tuple[str, bytes | None, bytes]:
    exponents = f.exponents.astype("<u8").tobytes() if isinstance(f, SparsePolynomial) else None
    return f.digest.hex(), exponents, f.field.pack(f.coefficients).tobytes()


def _goal_json(goal: Goal) -> str:
    return json.dumps(attrs.asdict(goal), default=fraction_to_json)


def _goal(text: str) -> Goal:
    fields = json.loads(text)
    predicted, dependence = fields.pop("predicted"), fields.pop("dependence", None)
    goal = Goal(
        **fields,
        predicted=fraction_from_json(predicted),
        dependence=dependence and Dependence(**dependence),
    )
    correlations = (0.0,) if goal.dependence is None else attrs.astuple(goal.dependence)
    chances = goal.confidence, goal.false_alarm, goal.precision or 0
    if goal.trials < 1 or not all(0 <= each <= 1 for each in (*chances, *correlations)):
        raise ValueError("a goal is out of range")
    return goal
