"""`ivpe serve`."""

import contextlib
import functools
import sys
from typing import Any

from ivpe_sim.cli import options as o


@o.command(
    *o.POLYNOMIAL,
    o.option("eta", "N", "With --c: the only η to serve, set up at once."),
    o.option("c", "RATIO", "With --eta: the only c to serve."),
    o.ADVERSARY,
    o.option("host", "HOST", "The interface (127.0.0.1)."),
    o.option("port", "N", "0, the default, picks a free one."),
    o.TIMEOUT,
    o.SEED,
)
def serve(host: str = "127.0.0.1", **settings: Any) -> None:
    """Be the prover, for many clients at once."""
    import trio

    from ivpe_sim.delegation import serving
    from ivpe_sim.net.drivers import run_trio
    from ivpe_sim.net.server import MAX_CONNECTIONS, OTHER_FILES
    from ivpe_sim.runs.stages import stage

    async def main() -> None:
        async with trio.open_nursery() as nursery:
            with stage("Setting up the prover"):
                listen = functools.partial(serving.serve, host=host, **settings)
                chosen = await nursery.start(listen)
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
