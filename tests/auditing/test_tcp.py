import signal
import sys
import types

import psutil
import pytest
from findings import edited, has_ended, script
from helpers import IVPE, ROOT, wait_until

from ivpe_sim import InputError, PluginError
from ivpe_sim.auditing import attacks, audits
from ivpe_sim.auditing.exchanges.cases import Case
from ivpe_sim.auditing.exchanges.malformed import FRAME_FAULTS
from ivpe_sim.auditing.session import Session
from ivpe_sim.auditing.targets import programs, tcp, wire
from ivpe_sim.testing import assert_sound

pytestmark = pytest.mark.slow

EXAMPLE = ROOT / "docs/examples/verifier.js"

HANGS = """
import socket, sys, time
with socket.create_connection(sys.argv[1].split(":")):
    time.sleep(300)
"""

PLANTED = {
    "skips-a-round": ("if (dot(values,", "if (level !== 2 && dot(values,", "sum check of round 3"),
    "compares-doubles": (
        "entry(challenges[lane]) !== standing[lane]",
        "Number(entry(challenges[lane])) !== Number(standing[lane])",
        "table check",
    ),
    "allows-the-order": ("element < p", "element <= p", "malformed"),
    "crashes": ("return points.map(() => 0)", "throw Error('oops')", "status 1, saying .*oops"),
    "shares-coins": (
        "randomInt(N);",
        "lane % lanes ? challenges[lane - 1][level] : randomInt(N);",
        "foretold",
    ),
}


def test_the_manuals_javascript_verifier_passes(node, monkeypatch, few_long_sums):
    monkeypatch.setattr(audits, "SECONDS_OVER_TCP", 0)
    outcome = assert_sound(command=[node, EXAMPLE], cases=4)
    assert outcome.unsupported
    assert all(each.startswith("GF(2^8") for each in outcome.unsupported)
    assert "steps were left out" in str(outcome).splitlines()[0]
    assert outcome.not_covered[0].startswith("Time ran out")
    assert not outcome.sensitivity  # No rate was measured, so none may be claimed.


@pytest.mark.parametrize("flaw", PLANTED)
def test_flaws_planted_in_it_fail(flaw, node, tmp_path, unshrunk):
    right, wrong, problem = PLANTED[flaw]
    with pytest.raises(AssertionError, match=f"(?s){problem.replace(' ', '.')}"):
        assert_sound(command=[node, edited(EXAMPLE, tmp_path, (right, wrong))], cases=4)


def test_a_program_that_takes_one_point_in_one_field_is_still_attacked(node, tmp_path, unshrunk):
    declines = 'header.field.includes("^")', 'header.field !== "5" || options.x.length > 1'
    with pytest.raises(AssertionError, match=r"(?s)malformed.*GF\(5\)"):
        assert_sound(
            command=[node, edited(EXAMPLE, tmp_path, declines, ("element < p", "element <= p"))]
        )


def test_a_whole_batch_is_not_counted_as_tampered_with(node, tmp_path):
    whole = "  return accepted;", "  return accepted.map(() => +accepted.every(Boolean));"
    session = Session(tcp.TcpTarget([node, edited(EXAMPLE, tmp_path, whole)]), 0)
    attacks.batched_lies(session, session.instance(Case.of(97, 2, 3, 2, 2)))
    assert session.needs_single_lies
    assert not any("Tampered" in each for each in audits._covered(session))


def test_our_own_query_command_keeps_the_contract():
    session = Session(tcp.TcpTarget([*IVPE, "query"]), 0)
    instance = session.instance(Case.of(97, 2, 3, 2, 2, True).with_parameters(shape=(2, 2)))
    attacks.batched_lies(session, instance)
    attacks.each_fault_once(session, instance, [f for f in FRAME_FAULTS if "CBOR" in f.name])
    assert session.exchanges == 2
    assert not session.rejects_whole_batches


def test_a_command_line_fits_the_limit_of_windows(tmp_path):
    session = Session(tcp.TcpTarget(["verifier"]), 0)
    instance = session.instance(Case.of("bn254", 2, 3, 1, 1).with_parameters(shape=(2, 2)))
    words = tcp._arguments(attacks.honest(instance, instance.repeated(2048)), tmp_path)
    assert 10_000 < len(" ".join(words)) < 32_000


@pytest.mark.parametrize(
    ("platform", "text", "words"),
    [
        ("win32", r'"C:\My Tools\v.exe" .\rules.txt', [r"C:\My Tools\v.exe", r".\rules.txt"]),
        ("darwin", r"my\ v 'a b' c#d", ["my v", "a b", "c#d"]),
    ],
)
def test_a_command_is_split_as_the_system_would(platform, text, words, monkeypatch):
    monkeypatch.setattr(programs, "sys", types.SimpleNamespace(platform=platform))
    assert programs.split_command(text) == words
    assert programs.split_command(programs.join_command(words)) == words


def test_a_program_that_is_not_there():
    with pytest.raises(InputError, match="cannot start 'no-such-verifier'"):
        assert_sound(command="no-such-verifier --fast")


def test_a_program_that_crashes_at_once(tmp_path):
    with pytest.raises(
        PluginError, match="never connected; it exited with status 7, saying 'ouch'"
    ):
        assert_sound(command=script(tmp_path, "echo ouch >&2; exit 7"))


def test_last_words_come_through_a_flood_and_past_a_child_that_holds_the_pipe(tmp_path):
    noisy = "yes ' noise' | head -c 5000000 >&2; printf '\\nouch' >&2; exit 7"
    noisy = f"sleep 300 & echo $! > {tmp_path}/orphan; {noisy}"
    with pytest.raises(PluginError, match=r"status 7, saying '.*ouch'"):
        assert_sound(command=script(tmp_path, noisy))
    wait_until(lambda: has_ended((tmp_path / "orphan").read_text()))


def test_a_program_that_supports_nothing(tmp_path):
    with pytest.raises(PluginError, match=r"supports none of the .* saying 'usage: v'"):
        assert_sound(command=script(tmp_path, "echo 'usage: v' >&2; exit 2"), cases=2)


def test_a_program_that_hangs_is_ended_with_its_children(tmp_path, monkeypatch):
    monkeypatch.setattr(tcp, "PATIENCE", 2)
    with pytest.raises(PluginError, match="did not connect within 2 s"):
        assert_sound(command=script(tmp_path, f"sleep 300 & echo $! >> {tmp_path}/pids; wait"))
    pids = list(map(int, (tmp_path / "pids").read_text().split()))
    wait_until(lambda: all(map(has_ended, pids)))


def test_a_program_that_connects_and_says_nothing_fails(monkeypatch):
    monkeypatch.setattr(wire, "PATIENCE", 0.3)
    silent = "import socket, sys; socket.create_connection(sys.argv[1].split(':')).recv(1)"
    with pytest.raises(AssertionError, match=r"was silent for 0\.3 s, and sent no query"):
        assert_sound(command=[sys.executable, "-S", "-c", silent])


def test_an_interrupted_audit_leaves_no_program_running(ivpe):
    command = programs.join_command([sys.executable, "-S", "-c", HANGS])
    process = ivpe.start("audit --command", command)
    audit = psutil.Process(process.pid)
    wait_until(lambda: any(each.status == "ESTABLISHED" for each in audit.net_connections()))
    started = audit.children()
    process.send_signal(signal.SIGTERM)
    assert process.wait() == 130
    assert started
    assert all(has_ended(each.pid) for each in started)
