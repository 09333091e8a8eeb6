"""`ivpe audit`."""

from typing import Any

from ivpe_sim.cli import options as o
from ivpe_sim.cli import terminal


@o.command(
    o.VERIFIER,
    o.option("command", "'PROGRAM ARGS'", "A verifier in another program. No shell runs it."),
    o.switch("stdio", "Talk to that program by lines of JSON, and not over TCP."),
    o.option("adversary", "NAME", f"{o.STRATEGY} Repeat for more.", multiple=True),
    o.option("cases", "N", "How many random settings to audit (31)."),
    o.FIELD,
    o.D,
    o.ETA,
    o.C,
    *o.SOUNDNESS,
    o.SEED,
    o.JSON,
)
def audit(adversary: Any = (), seed: str | None = None, as_json: bool = False, **given: Any) -> int:
    """Attack a verifier, and fail if it is unsound or incomplete.

    The options from --field to --sequential give your own setting, which is audited beside the
    random ones.
    """
    from ivpe_sim.auditing import audits
    from ivpe_sim.auditing.settings import AuditSettings
    from ivpe_sim.plugins.source_files import reading_each_file_once

    with reading_each_file_once():
        settings = AuditSettings(adversaries=adversary, seed=seed, **given)
    with terminal.progress_bar("Auditing") as progress:
        outcome = audits.audit(settings, progress)
    if as_json:
        terminal.print_json(outcome.to_json())
    else:
        print(outcome)
    return 0 if outcome.passed else 1
