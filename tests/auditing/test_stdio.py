import json
import signal
from contextlib import closing

import pytest
from findings import edited, finding_of, has_ended, script
from helpers import wait_until

from ivpe_sim import PluginError
from ivpe_sim.auditing import attacks
from ivpe_sim.auditing.exchanges.cases import Case
from ivpe_sim.auditing.session import Session, WrongVerdict
from ivpe_sim.auditing.targets import stdio
from ivpe_sim.testing import assert_sound

pytestmark = pytest.mark.slow

EXAMPLE = "stdio_verifier.js"
DRAW = "rows.map(() => randomInt(N))"

PLANTED = {
    "skips-a-round": ("if (sums.some(", "if (line.level !== 3 && sums.some(", "check of round 3"),
    "heeds-one-repetition": ("standing.every(", "standing.slice(0, 1).every(", "table check"),
    "allows-the-order": ("value < p", "value <= p", "malformed"),
    "measures-one-list": ("row.length === eta", "rows[0].length === eta", "malformed"),
    "wraps-what-it-reads": (
        "row.map(BigInt)",
        "row.map((v) => BigInt(v) % 2n ** 64n)",
        "malformed",
    ),
    # Its coins decide whether it is the prediction or a repeated run that shows this one.
    "shares-coins": (DRAW, "Array(rows.length).fill(randomInt(N))", "the challenges "),
    "never-draws-the-last": ("randomInt(N)", "randomInt(N - 1)", "not uniform"),
    "uses-math-random": ("randomInt(N)", "Math.floor(Math.random() * N)", "sum modulo 2"),
    "draws-past-the-end": ("randomInt(N)", "randomInt(N + 1)", "as a challenge"),
    "crashes": (
        "!== standing.length) return verdict(false)",
        "!== standing.length) oops()",
        "oops",
    ),
    "logs": (
        "  const sums",
        '  if (line.level === 2) console.log("here");\n  const sums',
        "'here'",
    ),
}


def types(value):
    return set().union(*map(types, value)) if isinstance(value, list) else {type(value)}


def test_the_manuals_example_passes_and_is_sent_what_the_manual_says(
    node, tmp_path, few_single_trials, few_long_sums
):
    log = tmp_path / "lines"
    keep = f"""const log = require("node:fs").createWriteStream("{log}", {{ flags: "a" }});
        log.write("start\\n");
        lines.on("close", () => log.end("end\\n"));
        lines.on("line", (text) => {{ if (text.length < 1000) log.write(text + "\\n");"""
    program = edited(EXAMPLE, tmp_path, ('lines.on("line", (text) => {', keep))
    outcome = assert_sound(command=[node, program], stdio=True, cases=2)
    assert [each[:6] for each in outcome.unsupported] == ["GF(2^8"]
    assert outcome.sensitivity.keys() == {"one repetition", "side by side"}

    first, *lines, last = log.read_text().splitlines()
    assert (first, last) == ("start", "end")

    expected = {
        "claim": {"field": str, "shape": str, "digest": str, "eta": int, "challenges": int}
        | {"repetitions": int, "x": str, "value": str},
        "split": {"level": int, "values": str},
        "table": {"values": str},
    }
    for line in map(json.loads, lines):
        kinds = expected[line.pop("type")]
        assert line.keys() == kinds.keys()
        assert all(types(line[key]) <= {kind} for key, kind in kinds.items())


@pytest.mark.parametrize("flaw", PLANTED)
def test_flaws_planted_in_it_fail(flaw, node, tmp_path, unshrunk):
    right, wrong, problem = PLANTED[flaw]
    program = edited(EXAMPLE, tmp_path, (right, wrong))
    assert problem in finding_of(command=[node, program], stdio=True).problem


def test_a_finding_in_a_program_is_shrunk(node, tmp_path):
    low_words = (
        "value === BigInt(line.values[i])",
        "(value - BigInt(line.values[i])) % 2n ** 32n === 0n",
    )
    finding = finding_of(command=[node, edited(EXAMPLE, tmp_path, low_words)], stdio=True)
    assert "only with an error such as 2^32" in finding.problem
    assert "--stdio" in finding.command


def test_what_a_program_keeps_from_another_setting_is_named(node, tmp_path):
    stale = "[BigInt(line.field),", "[p ?? BigInt(line.field),"
    finding = finding_of(command=[node, edited(EXAMPLE, tmp_path, stale)], stdio=True, cases=2)
    assert finding.problem.startswith("seen only after an earlier exchange in another setting")


def test_a_program_that_exits_after_one_exchange_is_told_so(node, tmp_path):
    once = (
        "[line.type](line)));",
        '[line.type](line)));\n  if (line.type === "table") process.exit();',
    )
    finding = finding_of(command=[node, edited(EXAMPLE, tmp_path, once)], stdio=True)
    assert finding.problem.startswith("seen only after an earlier exchange: ")
    assert "did not answer the claim; it exited with status 0" in finding.problem


def test_a_challenge_that_comes_before_its_split_is_seen(node, tmp_path, monkeypatch):
    """Its replies are the right ones in the right order, so only their timing gives it away."""
    ahead = """let drawn;
        lines.on("line", (text) => {
          const line = JSON.parse(text), replies = [{ claim, split, table }[line.type](line)];
          drawn = standing.map(() => randomInt(N));
          if (line.level === 1) replies.push({ type: "challenge", values: drawn });
          if (line.level !== 2) console.log(replies.map((r) => JSON.stringify(r)).join("\\n"));
        });
        ((text) => {"""
    changes = ('lines.on("line", (text) => {', ahead), (DRAW, "drawn")
    monkeypatch.setattr(stdio, "HESITATION", 0.5)
    with closing(stdio.StdioTarget([node, edited(EXAMPLE, tmp_path, *changes)])) as target:
        session = Session(target, 0)
        with pytest.raises(WrongVerdict) as caught:
            attacks.wait_for_early_challenge(session, session.instance(Case.of(97, 2, 4, 2, 1)))
    assert "before it was sent the split of round 2" in caught.value.violation.problem


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (
            "echo ouch >&2; exit 7",
            "did not answer the claim; it exited with status 7, saying 'ouch'",
        ),
        ("read line; echo hello; cat", "answered the claim with 'hello'"),
        ("read line; echo '[1]'; cat", r"answered the claim with '\[1\]'"),
        ('while read line; do echo \'{"type": "unsupported"}\'; done', "supports none"),
    ],
)
def test_a_program_that_never_plays_is_an_error(text, problem, tmp_path):
    with pytest.raises(PluginError, match=problem):
        assert_sound(command=script(tmp_path, text), stdio=True)


def test_a_program_that_hangs_is_ended_with_its_children(tmp_path, monkeypatch):
    monkeypatch.setattr(stdio, "PATIENCE", 2)
    hangs = f"sleep 300 & echo $$ $! > {tmp_path}/pids; echo busy >&2; wait"
    with pytest.raises(PluginError, match=r"did not answer the claim within 2 s.*saying 'busy'"):
        assert_sound(command=script(tmp_path, hangs), stdio=True)
    wait_until(lambda: all(map(has_ended, (tmp_path / "pids").read_text().split())))


def test_an_interrupted_audit_leaves_no_program_running(ivpe):
    script(ivpe.folder, "read line; echo $$ > pids; exec sleep 300")
    process, pids = ivpe.start("audit --stdio --command", "sh verifier.sh"), ivpe.folder / "pids"
    wait_until(lambda: pids.exists() and pids.read_text())
    process.send_signal(signal.SIGTERM)
    assert process.wait() == 130
    assert has_ended(pids.read_text())
