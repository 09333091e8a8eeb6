"""What the audit's test files share."""

import psutil
from helpers import ROOT

from ivpe_sim.auditing.audits import audit
from ivpe_sim.auditing.settings import AuditSettings


def finding_of(verifier=None, **settings):
    (finding,) = audit(AuditSettings(verifier, **settings)).findings
    return finding


def name_of(kind):
    return kind.__name__


def script(folder, text):
    """A shell script, which starts much faster than Python."""
    (folder / "verifier.sh").write_text(text)
    return ["sh", folder / "verifier.sh"]


def edited(example, folder, *changes):
    """One of the manual's examples, with each of these pairs of old and new text."""
    source = (ROOT / "docs/examples" / example).read_text("utf-8")
    for old, new in changes:
        assert source.count(old) == 1
        source = source.replace(old, new)
    (folder / "edited.js").write_text(source, "utf-8")
    return str(folder / "edited.js")


def has_ended(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
