"""Coverage-guided fuzzing of what reads foreign input. Needs `pip install atheris`.

Usage: fuzz.py frames|polynomials|specs [libFuzzer's options, such as -max_total_time=120]

Any exception other than the reader's own refusal is a finding, and belongs in the tests.
"""

import contextlib
import logging
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(
    include=["ivpe_sim.inputs", "ivpe_sim.net", "ivpe_sim.lab", "tomllib"]
):
    from ivpe_sim.disk import decode_text
    from ivpe_sim.errors import InputError
    from ivpe_sim.inputs.options import field_of
    from ivpe_sim.inputs.polynomials import from_text
    from ivpe_sim.inputs.reading import Reading
    from ivpe_sim.lab.specs import files as specs
    from ivpe_sim.lab.specs.settings import Spec
    from ivpe_sim.lab.specs.sweeps import Players, sweep_of
    from ivpe_sim.net import frames
    from ivpe_sim.protocol.messages import MalformedError

FORMATS = Path(__file__).parent.parent / "tests/formats"


def frame(data):
    with contextlib.suppress(MalformedError):
        frames.decode(frames.encode(frames.decode(len(data).to_bytes(4) + data)))


def polynomial(data):
    with contextlib.suppress(InputError):
        from_text(decode_text(data, ascii_matters_only=True), Reading(field_of(97)))


def spec(data):
    with contextlib.suppress(InputError):
        settings = specs.parse_spec(decode_text(data), FORMATS)
        # A spec may name code to import and files to read, which a fuzzer must not pick.
        named = str([settings.get("adversary"), settings.get("verifier")])
        if ":" not in named.replace("': ", "") and not isinstance(settings.get("poly"), Path):
            checked = Spec(**{"adversary": "honest"} | settings)
            sweep_of(checked, Players.of(checked), 0)


TARGETS = {
    "frames": (
        frame,
        [bytes.fromhex(line)[4:] for line in (FORMATS / "wire-1.hex").read_text().split()],
    ),
    "polynomials": (
        polynomial,
        [
            b"3x^2 - (x+1)^(2*2)",
            b"title\ndegree,coefficient\n0,1.0\n2,0x1f\n",
            b'{"shape":[1],"coefficients":[1]}',
        ],
    ),
    "specs": (spec, [(FORMATS / "spec-1.toml").read_bytes(), b'rounds=2\neta=2\nbits=3\nx="1"']),
}

if __name__ == "__main__":
    logging.disable()
    target, seeds = TARGETS[sys.argv[1]]
    corpus = Path(tempfile.mkdtemp())
    for place, seed in enumerate(seeds):
        (corpus / str(place)).write_bytes(seed)
    atheris.Setup([sys.argv[0], *sys.argv[2:], str(corpus)], target)
    atheris.Fuzz()
