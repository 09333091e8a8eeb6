import functools
import os
import shutil

import attrs
import pytest

from ivpe_sim.auditing import audits, schedule, session
from ivpe_sim.auditing.shrinking import Counterexample

kept_instance = functools.lru_cache(maxsize=256)(session.Instance)


@pytest.fixture(autouse=True)
def shared_instances(monkeypatch):
    """Most tests audit on seed 0, so they need the same tables, which are built only once."""
    monkeypatch.setattr(session, "Instance", kept_instance)


@pytest.fixture
def unshrunk(monkeypatch):
    """Findings are reported as they are first seen, which saves most of their time."""
    monkeypatch.setattr(audits, "shrink", lambda _, caught: Counterexample(caught))


@pytest.fixture
def few_single_trials(monkeypatch):
    """Rates are measured on a twentieth of the trials, where each needs its own exchange."""
    fewer = [attrs.evolve(each, singles=each.singles // 20) for each in schedule.RATE_SETTINGS]
    monkeypatch.setattr(schedule, "RATE_SETTINGS", fewer)


@pytest.fixture
def few_long_sums(monkeypatch):
    """Only the real verifier need pass them in every field."""
    cases = [case for case in schedule.long_sums() if str(case.parameters.field) == "mersenne61"]
    monkeypatch.setattr(schedule, "long_sums", lambda: cases)


@pytest.fixture
def node():
    if not shutil.which("node") and not os.environ.get("IVPE_REQUIRE_NODE"):
        pytest.skip("Node.js is not installed")
    return "node"
