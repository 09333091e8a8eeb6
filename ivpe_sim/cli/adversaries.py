"""`ivpe adversaries`."""

from ivpe_sim.cli import options as o
from ivpe_sim.cli import terminal


@o.command(o.JSON)
def adversaries(as_json: bool = False) -> None:
    """List the cheating provers and the other verifiers."""
    from ivpe_sim.plugins.catalogue import catalogue, listing

    if as_json:
        terminal.print_json(catalogue())
    else:
        print("\n".join(listing()))
