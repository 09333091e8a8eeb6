"""Stepping and both games: through a real terminal, and with scripted answers."""

import re

import pexpect
import pytest
from helpers import IVPE

from ivpe_sim.runs.settings import RunSettings
from ivpe_sim.teach.play import play


@pytest.fixture
def terminal():
    children = []

    def spawn(arguments):
        children.append(
            pexpect.spawn(IVPE[0], [*IVPE[1:], *arguments.split()], encoding="utf-8", timeout=120)
        )
        return children[-1]

    yield spawn
    for child in children:
        child.close()


def leaves_cleanly(child):
    child.expect(pexpect.EOF)
    child.close()
    return child.exitstatus == 0 and "Traceback" not in child.before


def played(role, answers, **settings):
    """All that a game says. The answer COPY types the values that the last hint gave."""
    said, answers = [], list(answers)

    def heard():
        return " ".join(re.sub(r"\w* [│┊]", " ", " ".join(said)).split())

    def ask(prompt):
        if not answers:
            raise EOFError
        answer = answers.pop(0)
        return re.findall(r"type: ([-\d ]+)", heard())[-1] if answer == "COPY" else answer

    play(role, RunSettings(**{"seed": 3} | settings), lambda line: said.append(line.plain), ask)
    return heard()


@pytest.mark.slow
def test_stepping_on_a_key(terminal):
    child = terminal("demo --step")
    child.expect("any key")
    assert "First idea" not in child.before
    child.send(" ")
    child.expect("First idea.*any key")
    child.send("q")
    assert leaves_cleanly(child)
    assert "The verdict" not in child.before


@pytest.mark.slow
def test_playing_the_prover(terminal):
    child, wins = terminal("demo --play prover --x 2 --seed 3"), 0
    child.delaybeforesend = None
    for game in range(1, 5):
        for typed, heard in [("seven", "Try again"), ("odds", "7/16"), ("15", "")]:
            child.expect(r"Your claim for f\(2\)> ")
            child.sendline(typed)
            child.expect(heard)
        for _ in range(2):
            child.expect("Your 2 values> ")
            child.sendline("1 2 3")
            child.expect("Try again")
            child.sendline("pass")
            child.expect(r"and type: (\d+ \d+)\r")
            child.sendline(child.match[1])
            child.expect("✓")
        won = child.expect(["Rejected", "Accepted"])
        child.expect("through" if won else "caught")
        wins += won
        child.expect(f"Lies accepted: {wins} of {game}")
        child.expect("Another game")
        child.sendline("y")
    child.expect("Your claim")
    child.sendeof()
    child.expect(r"Final score.*7/16")
    assert 0 < wins < 4
    assert leaves_cleanly(child)


@pytest.mark.parametrize(
    ("settings", "aim"),
    [({}, "0"), ({}, "3"), ({"field": "2^8"}, "2"), ({"d": 9, "eta": 3, "field": 97}, "3, 5")],
    ids=str,
)
def test_aiming_puts_the_root_where_the_student_asked(settings, aim):
    said = played("prover", ["0", f"aim {aim}", "COPY"], **settings)
    assert re.search(rf"✓ .* e\(b\) = [^,]*, which is zero at b = {aim} ", said)


def test_an_aim_that_cannot_work_is_explained():
    assert "name one challenge to aim at" in played("prover", ["15", "aim", "aim 1 2"])
    assert "from 0 to 3" in played("prover", ["15", "aim 4"])
    assert "no error to aim" in played("prover", ["14", "aim 1"])
    # At x = 0 only v₀ counts in the sum, and an error that vanishes at b = 0 leaves v₀ true.
    assert "cannot carry a lie" in played("prover", ["9", "aim 0"], x=0)


def test_help_lists_the_commands():
    listed = played("prover", ["14", "?"]).rpartition("you can type")[2]
    assert {"truth", "pass", "aim", "odds", "quit"} <= set(listed.split())


def test_typing_truth_sends_the_true_values():
    honest = played("prover", ["truth"] * 3)
    assert "11 + 2·10 = 14 (mod 17) ✓" in honest
    assert "Accepted: f(2) = 14" in honest
    caught = played("prover", ["15", "truth"])
    assert "11 + 2·10 = 14 (mod 17), not 15 ✗" in caught
    assert "Lies accepted: 0 of 1" in caught


def test_a_lost_game_says_which_challenges_would_have_won():
    said = played("prover", ["15", "aim 2", "COPY", "aim 2", "COPY"])
    drawn = re.findall(r"I draw b = (\d)", said)
    assert len(drawn) == 2
    assert re.findall(r"zero at b = 2, and (\d) came", said) == drawn


def test_an_empty_challenge_is_asked_for_again():
    assert "Try again" in played("verifier", [""])


@pytest.mark.slow
def test_against_a_flawed_verifier_the_odds_are_its_own():
    answers = ["15", "pass", "COPY", "odds", "pass", "COPY"]
    said = played("prover", answers, verifier="no-table-check")
    assert all("with chance 1." in part for part in said.split("Final score"))
    assert "1/4" not in said
    assert "p*" not in said
    as_verifier = played("verifier", ["odds"], verifier="never-last-challenge", field=5)
    assert "wins with chance 5/9" in as_verifier.partition("Final score")[0]


@pytest.mark.slow
def test_playing_the_verifier(terminal):
    child = terminal("demo --play verifier --adversary adaptive")
    child.delaybeforesend = None
    for picks, ending in [("22", "You caught it"), ("21", "It fooled you")]:
        for pick in picks:
            child.expect("Your challenge, 0 to 3> ")
            assert "audience" not in child.before
            child.sendline("4")
            child.expect("Try again")
            child.sendline(pick)
            child.expect(f"I draw b = {pick}")
        child.expect(ending)
        child.expect("Another game")
        child.sendline("")
    child.sendline("q")
    child.expect("Final score. Lies accepted: 1 of 2")
    assert leaves_cleanly(child)


def test_the_hidden_prover_is_sometimes_honest():
    said = played("verifier", ["0", "3", "y"] * 12, seed=1)
    assert "The claim was true" in said
    assert "The prover lied" in said
