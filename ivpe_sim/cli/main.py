"""The entry point, which turns every expected failure into one line and an exit status."""

import codecs
import faulthandler
import io
import logging
import os
import re
import signal
import sys
import traceback
import unicodedata
import warnings
from pathlib import Path
from typing import NoReturn

import click

from ivpe_sim.cli import arguments
from ivpe_sim.cli.adversaries import adversaries
from ivpe_sim.cli.audit import audit
from ivpe_sim.cli.demo import demo
from ivpe_sim.cli.experiment import experiment
from ivpe_sim.cli.init import init
from ivpe_sim.cli.plan import plan
from ivpe_sim.cli.query import query
from ivpe_sim.cli.replay import replay
from ivpe_sim.cli.report import report
from ivpe_sim.cli.run import run
from ivpe_sim.cli.serve import serve
from ivpe_sim.cli.terminal import keep_stdout_for_json, note, show_stages
from ivpe_sim.errors import IvpeError, PeerError, StorageError

_IN_ASCII = {"η": "eta", "ω": "omega", "…": "...", "≠": "!=", "±": "+-", "✓": "ok", "✗": "NO"}
_IN_ASCII |= {"≤": "<=", "≥": ">=", "→": "->", "←": "<-", "α": "alpha", "λ": "lambda"}
_IN_ASCII |= {"·": "*", "×": "x", "−": "-", "─": "-", "│": "|", "┊": ":", "█": "#", "┐": "+"}
"""What a terminal without Unicode shows in place of each character."""


class _InOurOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_InOurOrder,
    commands=[demo, run, experiment, report, replay, adversaries, audit, plan, init, serve, query],
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="ivpe-sim", message="%(package)s %(version)s")
@click.pass_context
def ivpe(context: click.Context) -> None:
    """Watch, attack and measure an interactive proof of polynomial evaluation.

    New here? Try `ivpe demo`, then `ivpe experiment`.
    """
    if context.invoked_subcommand is None:
        print(context.get_help())


def main() -> NoReturn:
    _prepare_process()
    sys.exit(exit_status(sys.argv[1:]))


def exit_status(words: list[str]) -> int:
    """Run the command in these words, and report any failure."""
    try:
        if "--json" in words:
            keep_stdout_for_json()
        status = _run(words)
        sys.stdout.flush()
    except IvpeError as error:
        status = _fail(str(error), 3 if isinstance(error, PeerError | StorageError) else 2)
    except KeyboardInterrupt:
        status = 130
    except click.exceptions.Exit as early:
        status = early.exit_code
    except click.ClickException as error:
        problem = error.format_message()
        status = _fail(problem if "?" in problem else f"{problem.rstrip('.')}. See --help.", 2)
    except MemoryError:
        status = _fail("out of memory; `ivpe plan` shows choices with smaller tables", 3)
    except OSError as error:
        status = _discard_output(3 if isinstance(error, BrokenPipeError) else _fail(str(error), 3))
    except BaseException:  # Python itself would exit with 1, which from us means "rejected".
        traceback.print_exc()
        status = 3
    if status == 130:
        note("Interrupted.")
    return status


def _run(words: list[str]) -> int:
    defaults = {}
    if words and (command := ivpe.commands.get(name := words[0])):
        options = [each for each in command.params if isinstance(each, click.Option)]
        valued = {option.opts[0] for option in options if not option.is_flag}
        others, points = arguments.prepare(name, words[1:], valued)
        # The points bypass Click's slow parser by becoming the default of --x.
        words, defaults = [name, *others], {name: {"x": points}}
    # Click's own `main` would turn Ctrl-C and a closed pipe into status 1.
    with ivpe.make_context("ivpe", words, default_map=defaults) as context:
        return ivpe.invoke(context) or 0


def _fail(message: str, status: int) -> int:
    try:
        note(f"error: {message}")
    except OSError:
        return _discard_output(status)
    return status


def _discard_output(status: int) -> int:
    """Send all output nowhere, or Python would fail again as it flushes at exit."""
    for descriptor in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    return status


def _prepare_process() -> None:
    # SIGTERM is treated as Ctrl-C, which trio and our clean-up code already handle.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # It was closed before we started, as by `>&-`.
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
    # A plug-in that crashes the interpreter raises nothing, but this still shows its line.
    faulthandler.enable()
    codecs.register_error("spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell")
    logger = logging.getLogger("ivpe_sim")
    logger.setLevel(logging.INFO)
    logger.addHandler(_NoteHandler())
    # How a file was read is logged in any case, so the warning would only repeat it.
    warnings.filterwarnings("ignore", "Read .* as ", UserWarning)
    show_stages()


class _NoteHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # The stream is looked up each time, because a progress bar replaces it while it shows.
        print(self.format(record), file=sys.stderr)


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Spell in ASCII the characters that the terminal cannot show."""
    assert isinstance(error, UnicodeEncodeError)
    marked = re.sub("[⁰¹²³⁴-⁹]+", r"^\g<0>", error.object[error.start : error.end])
    spelt = unicodedata.normalize("NFKC", marked.translate(str.maketrans(_IN_ASCII)))
    return spelt.encode("ascii", "replace").decode(), error.end
