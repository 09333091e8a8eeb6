"""Settings are typed and explained once, and are the same from every side."""

import asyncio
import gc
import inspect
import re
import tracemalloc

import numpy as np
import pytest
from helpers import SMALL, one_cell

import adversaries
import ivpe_sim
from ivpe_sim import InputError, testing
from ivpe_sim.cli.main import ivpe

PUBLIC = {
    name: getattr(module, name)
    for module in (ivpe_sim, testing, adversaries)
    for name in module.__all__
}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]
ONLY_FOR_SHOWING = {"json", "html", "step", "play"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_argument_is_named_typed_and_explained(name):
    function = PUBLIC[name]
    for argument in inspect.signature(function).parameters.values():
        assert argument.kind not in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
        assert argument.annotation is not argument.empty
        assert re.search(rf"^\s+{argument.name}: \S", function.__doc__, re.M), argument.name


@pytest.mark.parametrize("name", [name for name in PUBLIC if name not in FUNCTIONS])
def test_each_class_explains_what_it_is_made_from(name):
    kind = PUBLIC[name]
    assert vars(kind)["__doc__"]
    if not issubclass(kind, Exception) and name not in ("Demo", "Field", "Rehearsal"):
        for argument in inspect.signature(kind).parameters:
            private = hasattr(kind, f"_{argument}") or f"_{argument}" in kind.__annotations__
            assert private or re.search(rf"^\s+{argument}: \S", kind.__doc__, re.M), argument


@pytest.mark.parametrize(
    "command", ["demo", "run", "experiment", "replay", "plan", "init", "serve", "query"]
)
def test_every_flag_is_a_keyword(command):
    options = ivpe.commands[command].params
    flags = {flag[2:].replace("-", "_") for each in options for flag in each.opts if "--" in flag}
    assert flags - ONLY_FOR_SHOWING <= inspect.signature(PUBLIC[command]).parameters.keys()


def test_a_misspelt_keyword_gets_a_hint_and_none_leaves_one_out():
    with pytest.raises(InputError, match="did you mean 'repetitions'"):
        ivpe_sim.run("x", 1, repetiton=2)
    assert ivpe_sim.run("x", 3, order=None, transport=None, sequential=None).value == 3


def test_an_audit_has_a_fixed_seed_unless_it_is_none(monkeypatch):
    monkeypatch.setattr("ivpe_sim.auditing.settings.fresh_seed", lambda: 77)
    for given, seed in [({}, 0), ({"seed": None}, 77)]:
        with pytest.raises(AssertionError, match=rf"seed\s{seed}\)"):
            testing.assert_sound("no-table-check", **given)


def test_an_async_twin_outside_trio_says_what_to_call():
    with pytest.raises(InputError, match=r"elsewhere, call run\(\.\.\.\)"):
        asyncio.run(ivpe_sim.run_async("x", 1))


@pytest.mark.parametrize("function", [ivpe_sim.run, ivpe_sim.experiment, ivpe_sim.demo])
def test_endless_points_are_refused_at_once(function):
    for points in range(10**12), iter(int, 1), np.broadcast_to(1, 10**11):
        with pytest.raises(InputError, match="65536 points"):
            function(poly="x+1", x=points)


def test_an_endless_sweep_is_refused_at_once():
    with pytest.raises(InputError, match="from 1 to 10000 values"):
        ivpe_sim.experiment(eta=range(2, 10**30))


def test_plan_takes_a_polynomial_and_checks_its_terms():
    assert ivpe_sim.plan(poly="x^99 + 3x + 1") == ivpe_sim.plan(100, terms=3)
    assert ivpe_sim.plan(100, terms="3").choices[0].table_bytes == 3 * (8 + 4)
    for terms in -3, 101, 2.5:
        with pytest.raises(InputError, match="terms must be"):
            ivpe_sim.plan(100, terms=terms)


def test_a_second_run_sees_what_substitute_reads_now():
    skipped = []

    class Forgetful(ivpe_sim.ArrayStrategy):
        def substitute(self, f):
            return f.without_top(len(skipped))

    assert one_cell(adversary=Forgetful, exact=True).accepted == 256
    skipped.append(1)
    assert one_cell(adversary=Forgetful, exact=True).accepted == 175


@pytest.mark.slow
def test_nothing_large_is_held_after_a_call():
    def calls(seed):
        result = ivpe_sim.run(d=2**18, eta=512, c=2, seed=seed)
        return result, ivpe_sim.experiment(
            **SMALL | {"d": 2**18, "eta": 512, "seed": seed}, adversary="lazy", trials=8
        )

    calls(1)  # Loading the kernels takes memory for good.
    tracemalloc.start()
    kept = calls(2)
    gc.collect()
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept[0].accepted
    assert held < 1 << 19 < 1 << 22 < peak


def test_none_leaves_out_an_option_that_has_a_default():
    assert ivpe_sim.plan(16, bits=None, omega=None) == ivpe_sim.plan(16)
    assert ivpe_sim.polynomial([1, 2], order=None) == ivpe_sim.polynomial("1 + 2x")
