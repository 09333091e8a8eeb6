"""The paper's Theorem 1 on the clock, from d = 2^10 to 2^24. Needs 4 GB.

Usage: theorem.py [FIGURE.svg]

η and c are the first choice of `ivpe plan` at 40 bits. Multiplications are counted at the kernels
during a real exchange, and compared with the plan's estimates.
"""

import collections
import contextlib
import math
import statistics
import sys

import flint
import numpy as np
import trio
from common import cpu_seconds, duration, one_core, print_hardware, print_header, print_row
from matplotlib.figure import Figure
from timed import TimedQueries, random_case

import ivpe_sim
from ivpe_sim.algebra.compiled import CompiledArithmetic
from ivpe_sim.protocol.table import build_table

PRODUCTS = {
    "mul": lambda a, b: np.broadcast(a, b).size,
    "round_powers": lambda bases, count, rounds: len(bases) * count * rounds,
    "inner_products": lambda rows, vectors, by: rows.size,
    "matvec": lambda matrices, which, vectors, by: len(which) * matrices[0].size,
    "vecmat": lambda matrices, which, vectors, by: len(which) * matrices[0].size,
    "extend": lambda groups, weights, out: len(weights[weights.shape[1] :]) * groups.size,
}
PARTIES = "set-up", "verifier", "prover"


@contextlib.contextmanager
def counting():
    """Multiplications by the name of the task that made them."""
    counts = collections.Counter()
    originals = {name: getattr(CompiledArithmetic, name) for name in PRODUCTS}

    def counted(name):
        def call(self, *arguments):
            task = trio.lowlevel.current_task().name if trio.lowlevel.in_trio_task() else ""
            counts[task.rpartition(".")[2]] += PRODUCTS[name](*arguments)
            return originals[name](self, *arguments)

        return call

    for name in PRODUCTS:
        setattr(CompiledArithmetic, name, counted(name))
    try:
        yield counts
    finally:
        for name, original in originals.items():
            setattr(CompiledArithmetic, name, original)


def measure(d):
    plan = ivpe_sim.plan(d).choices[0]
    f, parameters = random_case("mersenne31", d, plan.eta, plan.c)
    _ = parameters.weights
    with counting() as counts:
        build_table(f, parameters)  # This also compiles the kernel, before the timed build.
        set_up = counts[""]
        queries = TimedQueries(f, parameters)
        outcome = queries.query()[2]
    direct = flint.nmod_poly(f.coefficients.tolist(), f.field.order)
    turns = [(*queries.query()[:2], cpu_seconds(lambda: direct(123456789))) for _ in range(15)]
    prover, verifier, evaluation = map(statistics.median, zip(*turns, strict=True))
    return {
        "d": d,
        "plan": plan,
        "time": dict(zip(PARTIES, (queries.table_seconds, verifier, prover), strict=True)),
        "products": dict(zip(PARTIES, (set_up, counts["verify"], counts["prove"]), strict=True)),
        "flint": evaluation,
        "bytes": outcome.bytes,
    }


def exponent(rows, costs):
    """The least-squares slope of the logarithm of the costs against that of d."""
    slope, _ = np.polyfit(np.log([row["d"] for row in rows]), np.log(costs), 1)
    return slope


def papers_cost(party, d):
    """The paper's own formulas, at η = log d and c = 2."""
    eta = math.log2(d)
    rounds = math.log(d, eta)
    return 2**rounds * {"set-up": d * eta, "verifier": eta * rounds, "prover": d}[party]


def print_tables(rows):
    print_header("d", "η", "c", "m", "bytes", *PARTIES, "flint")
    for row in rows:
        plan, times = row["plan"], map(duration, [*row["time"].values(), row["flint"]])
        size = f"2^{row['d'].bit_length() - 1}"
        print_row(size, plan.eta, plan.c, plan.repetitions, f"{row['bytes']:,}", *times)
    print_header("", "multiplications", "time", "the paper's formula", "counted / planned")
    for party in PARTIES:
        counted, times = ([row[kind][party] for row in rows] for kind in ("products", "time"))
        papers = [papers_cost(party, row["d"]) for row in rows]
        planned = [getattr(row["plan"], f"{party.replace('-', '_')}_operations") for row in rows]
        ratios = np.divide(counted, planned)
        slopes = [f"{exponent(rows, costs):.2f}" for costs in (counted, times, papers)]
        print_row(party, *slopes, f"{min(ratios):.2f} to {max(ratios):.2f}")
    ratios = [row["bytes"] / row["plan"].wire_bytes for row in rows]
    print(f"\nbytes: exponent {exponent(rows, [row['bytes'] for row in rows]):.2f}, ", end="")
    print(f"{min(ratios):.3f} to {max(ratios):.3f} of the plan's")
    for name, pays in [
        ("in multiplications", lambda row: row["products"]["verifier"] < row["d"]),
        ("on the clock", lambda row: row["time"]["verifier"] < row["flint"]),
    ]:
        first = next(
            (row["d"] for place, row in enumerate(rows) if all(map(pays, rows[place:]))), None
        )
        print(f"verifying beats evaluating {name}", f"from d = {first:,}" if first else "nowhere")


def draw(rows, path):
    figure = Figure(figsize=(8, 3.3), layout="constrained")
    sizes = [row["d"] for row in rows]
    panels = [
        ("products", "multiplications", sizes),
        ("time", "seconds", [row["flint"] for row in rows]),
    ]
    for axes, (kind, label, direct) in zip(figure.subplots(1, 2), panels, strict=True):
        for party, look in zip(PARTIES, ("s", "o", "D"), strict=True):
            axes.plot(
                sizes, [row[kind][party] for row in rows], marker=look, markersize=3.5, label=party
            )
        axes.plot(sizes, direct, "k--", label="evaluating f directly")
        axes.set_xscale("log", base=2)
        axes.set(yscale="log", xlabel="d", ylabel=label)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    figure.savefig(path, metadata={"Date": None} if path.endswith(".svg") else None)


if __name__ == "__main__":
    print_hardware()
    with one_core():
        measured = [measure(2**power) for power in range(10, 25)]
    print_tables(measured)
    if sys.argv[1:]:
        draw(measured, sys.argv[1])
