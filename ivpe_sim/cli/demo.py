"""`ivpe demo`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ivpe_sim.cli import options as o
from ivpe_sim.cli import terminal
from ivpe_sim.errors import InputError

if TYPE_CHECKING:
    from ivpe_sim.teach.demos import Demo


@o.command(
    o.option("play", "ROLE", "Be the prover or the verifier."),
    o.HTML,
    o.STEP,
    o.ADVERSARY,
    o.VERIFIER,
    *o.POLYNOMIAL,
    o.ETA,
    o.C,
    o.X,
    *o.SOUNDNESS,
    o.CHALLENGES,
    o.TRANSPORT,
    o.SEED,
    o.JSON,
)
def demo(
    play: str | None = None,
    html: Path | None = None,
    step: bool = False,
    as_json: bool = False,
    **settings: Any,
) -> None:
    """Watch a small exchange with real numbers, or play in one.

    With no polynomial, it is a small one over GF(17).
    """
    if play is None:
        from ivpe_sim.teach import demos

        present(demos.demo(**settings), html, step, as_json)
    elif html or as_json:
        raise InputError("a game is played in the terminal; leave out --html and --json")
    else:
        from ivpe_sim.runs.settings import RunSettings
        from ivpe_sim.teach import play as games

        games.play(play, RunSettings(**settings), terminal.colour_printer(), input)


def present(shown: "Demo", html: Path | None, step: bool, as_json: bool) -> None:
    """Save, print or step through a demo or a replay, as the options ask."""
    from ivpe_sim.teach.demos import parts

    if html:
        shown.save(html)
    if as_json:
        terminal.print_json(shown.to_json())
    elif html:
        terminal.say(f"Wrote {html}. Open it in a browser; it needs no network.")
    else:
        show = terminal.colour_printer()
        for index, part in enumerate(parts(shown, step)):
            # The preface and the first scene come without a pause.
            if step and index > 1 and _wait_for_key() == "q":
                return
            for line in part:
                show(line)


def _wait_for_key() -> str:
    sys.stdout.flush()
    if not sys.stdin.isatty():
        return sys.stdin.readline().strip()
    prompt = "(any key goes on, q leaves)"
    print(prompt, end="", file=sys.stderr, flush=True)
    try:
        return click.getchar()
    except EOFError:
        return "q"
    finally:
        print(f"\r{' ' * len(prompt)}\r", end="", file=sys.stderr, flush=True)
