"""`ivpe audit`."""

from typing import Annotated

import typer

from ivpe_sim.cli import options as o
from ivpe_sim.cli import terminal

Command = Annotated[o.Text, o.option("command", "'PROGRAM ARGS'", "A verifier in another program.")]
Stdio = Annotated[
    bool, o.switch("stdio", "Talk to that program by lines of JSON, and not over TCP.")
]
Cases = Annotated[o.Text, o.option("cases", "N", "How many random settings to audit.")]


def command(
    verifier: o.Verifier = None,
    command: Command = None,
    stdio: Stdio = False,
    adversary: o.Adversaries = None,
    cases: Cases = None,
    field: o.Field = None,
    d: o.D = None,
    eta: o.Eta = None,
    c: o.C = None,
    repetitions: o.Repetitions = None,
    bits: o.Bits = None,
    sequential: o.Sequential = False,
    seed: o.Seed = None,
    as_json: o.Json = False,
) -> None:
    """Attack a verifier, and fail if it is unsound or incomplete.

    The options from --field to --sequential give your own setting, which is audited beside the
    random ones.
    """
    given = o.given(locals(), "adversary", "seed", "as_json")
    from ivpe_sim.auditing.audits import audit
    from ivpe_sim.auditing.settings import AuditSettings
    from ivpe_sim.plugins.source_files import reading_each_file_once

    with reading_each_file_once():
        settings = AuditSettings(adversaries=adversary or (), seed=seed, **given)
    with terminal.progress_bar("Auditing") as progress:
        outcome = audit(settings, progress)
    if as_json:
        terminal.print_json(outcome.to_json())
    else:
        print(outcome)
    raise typer.Exit(0 if outcome.passed else 1)
