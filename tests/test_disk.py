import os
import subprocess
import sys

import pytest

from ivpe_sim import InputError, disk

KILLED = """
import os, pathlib, signal, sys
from ivpe_sim import InputError, disk
with disk.writing(pathlib.Path("f.table")) as file:
    file.write(b"half")
    file.flush()
    os.kill(os.getpid(), signal.SIGKILL)
"""


def test_what_a_killed_writer_leaves_is_gone_after_the_next_write(tmp_path):
    assert subprocess.run([sys.executable, "-c", KILLED], cwd=tmp_path).returncode == -9
    assert [path.suffix for path in tmp_path.iterdir()] == [".partial"]
    (tmp_path / ".notes.partial").write_text("a user's own")
    disk.write_text(tmp_path / "other.txt", "whole")
    assert sorted(os.listdir(tmp_path)) == [".notes.partial", "other.txt"]  # noqa: PTH208
    assert (tmp_path / "other.txt").read_text() == "whole"


def test_a_living_writers_file_is_left_alone(tmp_path):
    with disk.writing(tmp_path / "first") as file:
        file.write(b"one")
        disk.write_text(tmp_path / "second", "two")
    assert (tmp_path / "first").read_bytes() == b"one"


def test_a_pipe_is_not_replaced_by_a_file(tmp_path):
    os.mkfifo(pipe := tmp_path / "page.html")
    with pytest.raises(InputError, match="a device or a pipe"):
        disk.write_text(pipe, "new")
    assert pipe.is_fifo()


def test_a_link_is_written_through(tmp_path):
    (target := tmp_path / "target").write_text("old")
    (link := tmp_path / "link").symlink_to(target)
    disk.write_text(link, "new")
    assert (link.is_symlink(), target.read_text()) == (True, "new")
