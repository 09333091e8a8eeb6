"""Tables and proofs in wide fields, in evaluations of the same polynomial by python-flint."""

import tempfile
from pathlib import Path

import flint
from common import (
    cpu_seconds,
    duration,
    one_core,
    print_hardware,
    print_header,
    print_row,
    take_turns,
)
from timed import RNG, compiled_field, random_case

import ivpe_sim


def compare(name, ours, theirs, turns):
    ours()
    mine, evaluation, ratio = take_turns(
        lambda: cpu_seconds(ours), lambda: cpu_seconds(theirs), turns
    )
    print_row(name, duration(mine), duration(evaluation), f"{ratio:.2g}")


def bn254():
    f, _ = random_case("bn254", 2**18, 64, 2)
    direct = flint.fmpz_mod_poly_ctx(f.field.order)(f.coefficients.tolist())
    (x,) = f.field.random(RNG, (1,))
    with tempfile.TemporaryDirectory() as folder:
        setting = {"d": 2**18, "field": "bn254", "eta": 64, "c": 2, "workers": 1}
        compare(
            "`init` in bn254 at `d = 2^18`, `η = 64`, `c = 2`",
            lambda: ivpe_sim.init(**setting, out=Path(folder, "table")),
            lambda: direct(x),
            3,
        )
    compare(
        "a further `run` of the same `Polynomial`, after set-up",
        lambda: ivpe_sim.run(f, f.field.random(RNG, (1,)).tolist(), eta=64, c=2),
        lambda: direct(x),
        15,
    )


def binary():
    compiled_field("2^128")
    field = flint.fq_default_ctx(2, 128)
    x, *coefficients = [field(bits) for bits in RNG.integers(2, size=(4097, 128)).tolist()]
    direct = flint.fq_default_poly_ctx(field)(coefficients)
    compare(
        "a whole `run` in GF(2^128) at `d = 4096`",
        lambda: ivpe_sim.run(d=4096, field="2^128"),
        lambda: direct(x),
        9,
    )


def main():
    print_header("work", "ours", "one evaluation by flint", "in evaluations")
    bn254()
    binary()


if __name__ == "__main__":
    print_hardware()
    with one_core():
        main()
