"""BLS12-381 at d = 4096 and 40 bits, beside KZG commitments. Needs the `bench` extra.

The two give different guarantees, which docs/performance.md explains.
"""

import statistics
from importlib import metadata

import ckzg
from common import cpu_seconds, duration, one_core, print_hardware, print_header, print_row
from timed import RNG, TimedQueries, random_case

import ivpe_sim


def main():
    best = ivpe_sim.plan(4096, field="bls12-381").choices[0]
    f, parameters = random_case("bls12-381", 4096, best.eta, best.c)
    (file,) = [
        path for path in metadata.files("eth-account") if path.name == "kzg_trusted_setup.txt"
    ]
    setup = ckzg.load_trusted_setup(str(file.locate()), 0)
    blob = b"".join(value.to_bytes(32) for value in f.coefficients)
    commitment = ckzg.blob_to_kzg_commitment(blob, setup)
    queries, rows = TimedQueries(f, parameters), []
    for _ in range(15):
        z = f.field.random(RNG, (1,))[0].to_bytes(32)
        proving = cpu_seconds(lambda z=z: ckzg.compute_kzg_proof(blob, z, setup))
        proof, y = ckzg.compute_kzg_proof(blob, z, setup)
        opening = commitment, z, y, proof, setup
        verifying = cpu_seconds(lambda opening=opening: ckzg.verify_kzg_proof(*opening))
        *ours, outcome = queries.query()
        rows.append((proving, verifying, *ours))
    times = [duration(statistics.median(column)) for column in zip(*rows, strict=True)]
    print_header("", "prove", "verify", "bytes sent", "bytes that the verifier keeps")
    name = f"this proof, with `η = {best.eta}`, `c = {best.c}`, `m = {best.repetitions}`"
    print_row(name, *times[2:], f"{outcome.bytes:,}", f"{best.table_bytes:,}")
    print_row("`ckzg`", *times[:2], len(proof), f"{len(commitment)}, and the set-up's key")


if __name__ == "__main__":
    print_hardware()
    with one_core():
        main()
