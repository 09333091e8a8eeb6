"""Results as a page, a figure or data, by the name of the file."""

import base64
import json
from pathlib import Path

from ivpe_sim.disk import check_target, write_text, writing
from ivpe_sim.errors import InputError, printable
from ivpe_sim.reports import tables
from ivpe_sim.reports.results import Results
from ivpe_sim.reports.templates import render

_PICTURES = "svg", "pdf", "png"


def check_report_name(path: Path, figure: str | None) -> None:
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in ("html", "csv", "json", *_PICTURES):
        raise InputError(
            f"cannot tell what to write to {printable(str(path))}; end its name in .html, .svg, "
            ".pdf, .png, .csv or .json"
        )
    if figure is not None and suffix not in _PICTURES:
        raise InputError("a single figure goes in an .svg, .pdf or .png file")
    check_target(path)


def write_report(found: Results, path: Path, figure: str | None, caption: bool) -> None:
    suffix = path.suffix.lower().removeprefix(".")
    if not found.cells:
        raise InputError("there are no finished trials to report; run the experiment again")
    if suffix in _PICTURES:
        from ivpe_sim.reports.figures.style import picture

        drawn = picture(found.figure(figure, caption=caption), suffix)
        with writing(path) as file:
            file.write(drawn)
    elif suffix == "html":
        write_text(path, _page(found, caption))
    else:
        write_text(
            path, found.to_csv() if suffix == "csv" else json.dumps(found.to_json(), indent=1)
        )


def _page(results: Results, caption: bool) -> str:
    # Matplotlib is slow to load, and exports do not need it.
    from ivpe_sim.reports.figures.catalogue import FIGURES, page_figures
    from ivpe_sim.reports.figures.studies import Study
    from ivpe_sim.reports.figures.style import picture

    figures = [
        {
            "name": name,
            "heading": FIGURES[name].heading,
            "svg": base64.b64encode(picture(figure, "svg")).decode(),
        }
        for name, figure in page_figures(
            Study(results.cells, complete=results.complete, caption=caption)
        )
    ]
    return render(
        __package__,
        "report.html",
        results=results,
        conclusion=results._conclusion(),
        notes=results._notes_to_show(),
        sheet=results._sheet_html(),
        figures=figures,
        table=tables.cell_table(list(enumerate(results.cells, 1))),
    )
