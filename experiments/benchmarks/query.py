"""The prover and the verifier at d = 2^24, against one evaluation by python-flint. Needs 4 GB."""

import statistics

import flint
from common import one_core, print_hardware, seconds
from timed import RNG, Delegation, problem


def compare(field):
    f, parameters = problem(field, 2**24, 64, 2)
    delegation = Delegation(f, parameters)
    direct = flint.nmod_poly(f.coefficients.tolist(), f.field.order)
    delegation.query()
    rows = []
    for _ in range(21):
        x = int(f.field.random(RNG, (1,))[0])
        evaluation = seconds(lambda x=x: direct(x))
        prover, verifier, _ = delegation.query()
        rows.append((evaluation, prover, verifier, prover / evaluation, evaluation / verifier))
    evaluation, prover, verifier, dearer, cheaper = map(statistics.median, zip(*rows, strict=True))
    print(
        f"{field}, m = {delegation.repetitions}: flint {evaluation * 1e3:.1f} ms; "
        f"prover {prover * 1e3:.1f} ms = {dearer:.2f} of it; "
        f"verifier {verifier * 1e3:.2f} ms = 1/{cheaper:.1f} of it"
    )


if __name__ == "__main__":
    print_hardware()
    with one_core():
        for name in ("mersenne31", "goldilocks"):
            compare(name)
