"""The prover and the verifier at d = 2^24, against one evaluation by python-flint. Needs 4 GB."""

from statistics import median

import flint
from common import cpu_seconds, duration, one_core, print_hardware, print_header, print_row
from timed import RNG, TimedQueries, random_case


def compare(field, verifiers):
    f, parameters = random_case(field, 2**24, 64, 2)
    queries = TimedQueries(f, parameters)
    direct = flint.nmod_poly(f.coefficients.tolist(), f.field.order)
    for name in verifiers:
        *_, outcome = queries.query(name)
        turns = []
        for _ in range(31):
            x = int(f.field.random(RNG, (1,))[0])
            theirs = cpu_seconds(lambda x=x: direct(x))
            prover, verifier, _ = queries.query(name)
            turns.append((theirs, prover, verifier, prover / theirs, theirs / verifier))
        theirs, prover, verifier, share, gain = map(median, zip(*turns, strict=True))
        print_row(
            f"{field}, `{name}`" if name else field,
            f"{outcome.bytes:,}",
            duration(theirs),
            f"{duration(prover)}, {share:.2f} of flint",
            f"{duration(verifier)}, 1/{gain:.0f}",
        )


def main():
    print_header("field", "bytes sent", "flint", "the prover", "the verifier")
    compare("mersenne31", [None, "reads-last-round"])
    compare("goldilocks", [None])


if __name__ == "__main__":
    print_hardware()
    with one_core():
        main()
