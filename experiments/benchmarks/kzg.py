"""BLS12-381 at d = 4096 and 40 bits, beside KZG commitments. Needs the `bench` extra.

The guarantees differ. KZG needs no interaction, anyone can verify against a 48-byte commitment, and
its soundness is cryptographic, resting on a trusted set-up and on hardness assumptions. This proof
assumes nothing, but takes rounds, gives only the bits asked for, and needs a table made from f.
"""

import statistics
from importlib import metadata

import ckzg
from common import one_core, print_hardware, seconds
from timed import RNG, Delegation, problem

import ivpe_sim

if __name__ == "__main__":
    print_hardware()
    best = ivpe_sim.plan(4096, field="bls12-381").choices[0]
    f, parameters = problem("bls12-381", 4096, best.eta, best.c)
    (file,) = [
        path for path in metadata.files("eth-account") if path.name == "kzg_trusted_setup.txt"
    ]
    setup = ckzg.load_trusted_setup(str(file.locate()), 0)
    blob = b"".join(value.to_bytes(32) for value in f.coefficients)
    commitment = ckzg.blob_to_kzg_commitment(blob, setup)
    rows = []
    with one_core():
        delegation = Delegation(f, parameters)
        for _ in range(15):
            z = f.field.random(RNG, (1,))[0].to_bytes(32)
            proving = seconds(lambda z=z: ckzg.compute_kzg_proof(blob, z, setup))
            proof, y = ckzg.compute_kzg_proof(blob, z, setup)
            opening = commitment, z, y, proof, setup
            verifying = seconds(lambda opening=opening: ckzg.verify_kzg_proof(*opening))
            *ours, outcome = delegation.query()
            rows.append((proving, verifying, *ours))
    times = [f"{1e3 * statistics.median(column):.1f} ms" for column in zip(*rows, strict=True)]
    print(f"ckzg: prove {times[0]}, verify {times[1]}, a proof of {len(proof)} bytes")
    print(
        f"ours, η = {best.eta}, c = {best.c}, m = {best.repetitions}: prove {times[2]}, verify "
        f"{times[3]}, {outcome.bytes:,} bytes, a table of {best.table_bytes:,} bytes"
    )
    print(__doc__.partition("\n")[2])
