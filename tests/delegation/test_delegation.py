"""`init`, `serve` and `query`, with the prover behind a real socket."""

import functools
import signal
import socket
import sys

import flint
import numpy as np
import psutil
import pytest
from helpers import HERE, vectors, wait_until

import ivpe_sim

PROVER = HERE / "net/independent_prover.py"


def on_one_line(printed):
    return " ".join((printed.out + printed.err).split())


@pytest.mark.slow
def test_three_processes_at_a_million_coefficients(ivpe, here):
    coefficients = np.random.default_rng(1).integers(2**31 - 1, size=2**20)
    np.save(ivpe.folder / "f.npy", coefficients)
    here("init --poly f.npy --out f.table")
    server, address = ivpe.serve("--poly f.npy")
    answer = ivpe.json(f"query {address} --table f.table --x 5 --x 0x123456 --check --timeout 200")
    direct = flint.nmod_poly(coefficients.tolist(), 2**31 - 1)
    assert [(each["claim"], each["accepted"]) for each in answer["results"]] == [
        (str(direct(x)), True) for x in (5, 0x123456)
    ]
    assert answer["bits"] >= 40
    server.terminate()
    assert server.wait() == 130
    assert "Traceback" not in server.stderr.read()
    assert "no prover answers" in here(f"query {address} --table f.table --x 5", status=3).err


@pytest.mark.slow
def test_a_sparse_polynomial_of_huge_degree(ivpe, here):
    here("init --poly x^(2^60)+5 --field goldilocks --out f.table")
    server, address = ivpe.serve("--poly x^(2^60)+5 --field goldilocks")
    value = pow(3, 2**60, 2**64 - 2**32 + 1) + 5
    said = here(f"query {address} --table f.table --x 3 --verifier reads-last-round")
    assert f"f(3) = {value} accepted" in on_one_line(said)
    server.send_signal(signal.SIGINT)
    assert server.wait() == 130


@pytest.mark.slow
@pytest.mark.parametrize(
    ("served", "status", "cause"),
    [
        ("--poly 3x^2+1 --eta 3 --c 2", 3, "only η = 3"),
        ("--poly 3x^2+1 --adversary lie-at-root", 1, "sum check failed in round 1"),
    ],
)
def test_what_is_wrong_with_a_server_is_reported_as_that(ivpe, here, served, status, cause):
    ivpe_sim.init("3x^2+1", eta=2, c=2, out=ivpe.folder / "f.table")
    _, address = ivpe.serve(served)
    assert cause in on_one_line(here(f"query {address} --table f.table --x 5", status))


@pytest.mark.parametrize(
    ("served", "cause"),
    [
        ({"poly": "3x^2+2"}, "another polynomial"),
        ({"field": 97}, r"another field, GF\(97\)"),
        ({"adversary": "rule-breaker:fault=oversize"}, "rejected: malformed.*past the limit"),
        ({"adversary": "rule-breaker:fault=hang-up"}, "hung up"),
    ],
)
async def test_no_value_comes_from_a_wrong_server(nursery, tmp_path, served, cause):
    ivpe_sim.init("3x^2+1", eta=2, c=2, out=tmp_path / "f.table")
    port = await nursery.start(functools.partial(ivpe_sim.serve, **{"poly": "3x^2+1"} | served))
    with pytest.raises(ivpe_sim.PeerError, match=cause):
        _ = (await ivpe_sim.query_async(f"127.0.0.1:{port}", tmp_path / "f.table", 5)).value


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_waiting_query_ends_cleanly(ivpe, number):
    ivpe_sim.init("3x^2+1", out=ivpe.folder / "f.table")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        client = ivpe.start(
            f"query 127.0.0.1:{silent.getsockname()[1]} --table f.table --x 5 --timeout 300"
        )
        with silent.accept()[0] as connection:
            connection.recv(1)
            wait_until(lambda: psutil.Process(client.pid).status() == psutil.STATUS_SLEEPING)
            client.send_signal(number)
            assert client.communicate() == ("", "Interrupted.\n")
    assert client.returncode == 130


@pytest.mark.parametrize("settings", [{"repetitions": 600}, {"repetitions": 3, "sequential": True}])
def test_a_prover_that_shares_no_code_with_us(ivpe, settings):
    coefficients = [3, 0, 96, 14, 0, 0, 7, 1, 50, 2]
    assert "ivpe_sim" not in PROVER.read_text()
    ivpe_sim.init(coefficients, field=97, eta=3, c="5/3", out=ivpe.folder / "f.table")
    prover = ivpe.start("97", *coefficients, program=[sys.executable, PROVER])
    address = f"127.0.0.1:{int(prover.stdout.readline())}"
    result = ivpe_sim.query(address, ivpe.folder / "f.table", [0, 5], **settings)
    assert result.accepted
    assert [each.claim for each in result.results] == [3, int(flint.nmod_poly(coefficients, 97)(5))]
    assert prover.wait() == 0


@pytest.mark.parametrize(
    ("table", "poly", "field"),
    [("dense", vectors("protocol")[0]["coefficients"], 17), ("sparse", "x^(2^40) + 5", "bn254")],
)
@pytest.mark.parametrize("adversary", ["honest", "adaptive"])
async def test_a_variant_verifies_with_a_released_table(nursery, table, poly, field, adversary):
    port = await nursery.start(
        functools.partial(ivpe_sim.serve, poly, field=field, adversary=adversary)
    )
    # So many rounds of two values would need a vast number of repetitions for any bits.
    options = {"verifier": "reads-last-round", "repetitions": 100 if table == "dense" else 1}
    if table == "sparse":
        options["challenges"] = [0] * 41
    path = HERE / f"formats/{table}-1.table"
    result = await ivpe_sim.query_async(f"127.0.0.1:{port}", path, 3, **options)
    assert result.accepted == (adversary == "honest")
    assert result.to_json()["verifier"] == "ReadsLastRound"
