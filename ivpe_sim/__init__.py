"""Watch, attack and measure the proof of Interactive Verifiable Polynomial Evaluation.

The names in `__all__`, with `ivpe_sim.testing` and `adversaries`, are the public API. Each is
imported on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ivpe_sim.algebra.field import Field
    from ivpe_sim.algebra.polynomials import Polynomial
    from ivpe_sim.delegation.building import init
    from ivpe_sim.delegation.querying import query, query_async
    from ivpe_sim.delegation.serving import serve
    from ivpe_sim.errors import InputError, IvpeError, PeerError, PluginError, StorageError
    from ivpe_sim.inputs.polynomials import polynomial
    from ivpe_sim.lab.experiments import experiment, experiment_async, load_results, report
    from ivpe_sim.planning.planner import plan
    from ivpe_sim.planning.plans import Plan
    from ivpe_sim.protocol.coins import Coins
    from ivpe_sim.protocol.messages import Challenge, Claim, Query, Split, Verdict
    from ivpe_sim.protocol.parameters import Parameters
    from ivpe_sim.protocol.rejections import Rejection
    from ivpe_sim.protocol.strategy import ArrayStrategy, HangUp, Strategy
    from ivpe_sim.protocol.table import Table
    from ivpe_sim.protocol.turns import ArrayTurn, Turn
    from ivpe_sim.protocol.verifier import Verifier
    from ivpe_sim.rehearsals.rehearsal import Rehearsal
    from ivpe_sim.reports.cell_results import CellResult
    from ivpe_sim.reports.results import Results
    from ivpe_sim.runs.results import RunResult
    from ivpe_sim.runs.runs import run, run_async
    from ivpe_sim.teach.demos import Demo, demo, replay

_HOMES = {
    "algebra.field": "Field",
    "algebra.polynomials": "Polynomial",
    "delegation.building": "init",
    "delegation.querying": "query query_async",
    "delegation.serving": "serve",
    "errors": "InputError IvpeError PeerError PluginError StorageError",
    "inputs.polynomials": "polynomial",
    "lab.experiments": "experiment experiment_async load_results report",
    "planning.planner": "plan",
    "planning.plans": "Plan",
    "protocol.coins": "Coins",
    "protocol.messages": "Challenge Claim Query Split Verdict",
    "protocol.parameters": "Parameters",
    "rehearsals.rehearsal": "Rehearsal",
    "protocol.rejections": "Rejection",
    "protocol.strategy": "ArrayStrategy HangUp Strategy",
    "protocol.table": "Table",
    "protocol.turns": "ArrayTurn Turn",
    "protocol.verifier": "Verifier",
    "reports.cell_results": "CellResult",
    "reports.results": "Results",
    "runs.results": "RunResult",
    "runs.runs": "run run_async",
    "teach.demos": "Demo demo replay",
}

__all__ = [
    "ArrayStrategy",
    "ArrayTurn",
    "CellResult",
    "Challenge",
    "Claim",
    "Coins",
    "Demo",
    "Field",
    "HangUp",
    "InputError",
    "IvpeError",
    "Parameters",
    "PeerError",
    "Plan",
    "PluginError",
    "Polynomial",
    "Query",
    "Rehearsal",
    "Rejection",
    "Results",
    "RunResult",
    "Split",
    "StorageError",
    "Strategy",
    "Table",
    "Turn",
    "Verdict",
    "Verifier",
    "demo",
    "experiment",
    "experiment_async",
    "init",
    "load_results",
    "plan",
    "polynomial",
    "query",
    "query_async",
    "replay",
    "report",
    "run",
    "run_async",
    "serve",
]


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
