"""The manual's commands and code run, page by page and in order.

A block that begins with `# name.py` or `# name.toml` is saved as that file. An `sh` block runs
line by line, and a line must exit with the status in its `# exit N` remark, or else with 0.

The `ivpe` commands run in this process, because starting Python takes longer than most of them.
"""

import io
import re
import shlex
import subprocess
import sys

import pytest
from helpers import ROOT

from ivpe_sim.cli.main import exit_status

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.S | re.M)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.stem
)
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "stdin", io.StringIO())  # A game ends when its input does.
    script, ran = "", 0
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if named := re.match(r"# ([\w/]+\.(py|toml))\n", text):
            (tmp_path / named[1]).parent.mkdir(exist_ok=True)
            (tmp_path / named[1]).write_text(text, "utf-8")
        elif language == "python":
            script += text
        else:
            for line in text.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                status = int(match[1]) if (match := re.search(r"# exit (\d)", line)) else 0
                if program == "ivpe":
                    assert exit_status(arguments) == status, line
                else:
                    subprocess.run([sys.executable, "-m", program, *arguments], check=True)
                ran += 1
    if script:
        subprocess.run([sys.executable, "-c", script], check=True)
    assert ran or script


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.stem)
def test_links_lead_somewhere(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!http)(.*?)\)", page.read_text("utf-8"))
    ):
        found = page.parent / target if target else page
        assert found.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", found.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest.*$", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert f"\n{command}\n" in (ROOT / ".ci/run").read_text()


@pytest.mark.slow
def test_the_readme_shows_real_output(ivpe):
    command, shown = re.search(
        r"^\$ ivpe (.*?)\n(.*?)^```", PAGES[0].read_text("utf-8"), re.S | re.M
    ).groups()
    assert ivpe(command).stdout == shown
