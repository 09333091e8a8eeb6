"""The figures by name, and which of them suit an experiment."""

from collections.abc import Callable, Iterator

import attrs
from matplotlib.figure import Figure

from ivpe_sim.errors import InputError, unknown
from ivpe_sim.reports.cell_results import lies
from ivpe_sim.reports.figures import caught, factors, network, rows, sweeps
from ivpe_sim.reports.figures.studies import Study

_DELAYS = [factors.NETWORK[name] for name in ("latency", "jitter", "bandwidth")]


@attrs.frozen
class Kind:
    """One of the figures.

    Attributes:
        draw: Draws it, or gives None if the study has nothing for it.
        heading: What the report's page calls it.
        needs: What the study must have for it.
    """

    draw: Callable[[Study], Figure | None]
    heading: str
    needs: str


def _rates(study: Study) -> Figure:
    return sweeps.along_axis(study, study.axis) if study.axis else rows.rows(study)


FIGURES = {
    "rates": Kind(_rates, "How often each strategy was accepted", "a cell"),
    "amplification": Kind(
        sweeps.amplification, "How repeating lowers a cheater's chance", "a false claim"
    ),
    "network": Kind(network.network, "What an exchange costs", "a simulated network"),
    "caught": Kind(
        caught.caught,
        "Where the provers were caught",
        "rejections that were counted with fair coins, not those of an estimate",
    ),
}


def figure_of(study: Study, name: str | None) -> Figure:
    """The figure of that name, or else the one that suits the sweep."""
    name = _default_name(study) if name is None else name
    if not isinstance(name, str) or name not in FIGURES:
        raise unknown("figure", str(name), FIGURES)
    if (figure := FIGURES[name].draw(study)) is None:
        raise InputError(
            f"these results have nothing to show in the figure '{name}', which needs "
            f"{FIGURES[name].needs}"
        )
    return figure


def page_figures(study: Study) -> Iterator[tuple[str, Figure]]:
    """The figures of the report's page, beginning with the one that shows the rates best."""
    names = ["rates", "network", "caught"]
    if _default_name(study) == "amplification":
        # That figure leaves out true claims. If there are none, it has all the rates.
        has_all = all(lies(point.cell) and point.cell.rounds for point in study.points)
        names = ["amplification", *(names[1:] if has_all else names)]
    for name in names:
        if figure := FIGURES[name].draw(study):
            yield name, figure


def _default_name(study: Study) -> str:
    cells = [point.cell for point in study.points]
    if study.axis == factors.REPETITIONS and any(lies(cell) and cell.rounds for cell in cells):
        return "amplification"
    return "network" if study.axis in _DELAYS else "rates"
