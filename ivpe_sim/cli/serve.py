"""`ivpe serve`."""

import contextlib
import functools
import sys
from typing import Annotated

from ivpe_sim.cli import options as o


def command(
    poly: o.Poly = None,
    order: o.Order = None,
    d: o.D = None,
    field: o.Field = None,
    eta: Annotated[
        o.Text, o.option("eta", "N", "With --c: the only η to serve, set up at once.")
    ] = None,
    c: Annotated[o.Text, o.option("c", "RATIO", "With --eta: the only c to serve.")] = None,
    adversary: o.Adversary = None,
    host: Annotated[str, o.option("host", "HOST", "The interface (127.0.0.1).")] = "127.0.0.1",
    port: Annotated[o.Text, o.option("port", "N", "0, the default, picks a free one.")] = None,
    timeout: o.Timeout = None,
    seed: o.Seed = None,
) -> None:
    """Be the prover, for many clients at once."""
    settings = o.given(locals())
    import trio

    from ivpe_sim.delegation.serving import serve
    from ivpe_sim.net.drivers import run_trio
    from ivpe_sim.net.server import MAX_CONNECTIONS, OTHER_FILES
    from ivpe_sim.runs.stages import stage

    async def main() -> None:
        async with trio.open_nursery() as nursery:
            with stage("Setting up the prover"):
                chosen = await nursery.start(functools.partial(serve, **settings))
            print(f"listening on {f'[{host}]' if ':' in host else host}:{chosen}", flush=True)

    _allow_open_files(MAX_CONNECTIONS + OTHER_FILES)
    run_trio(main, virtual_time=False)


def _allow_open_files(wanted: int) -> None:
    """Raise this process's limit as far as it may go. In a user's process, `serve` leaves it."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < wanted:
            raised = wanted if hard < 0 else min(wanted, hard)
            with contextlib.suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (raised, hard))
