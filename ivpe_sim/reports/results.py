"""An experiment's results, as users receive them."""

from typing import TYPE_CHECKING

import attrs

from ivpe_sim import display
from ivpe_sim.errors import InputError, printable
from ivpe_sim.formatting import wrapped
from ivpe_sim.reports import mark_sheet, tables
from ivpe_sim.reports.cell_results import VIOLATED, CellResult
from ivpe_sim.reports.data_frames import data_frame
from ivpe_sim.reports.exports import EXPORT_VERSION, csv_of
from ivpe_sim.reports.summary import conclusion
from ivpe_sim.reports.terminal_table import table_lines

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@attrs.frozen
class Results:
    """What `experiment` found. It prints as `ivpe experiment` does.

    Attributes:
        seed: The seed of the latest run.
        cells: The outcome of each setting with each strategy.
        false_alarm: The most that a sound verifier's chance of any violated cell can be.
        complete: False if some trials have not been run.
        title: The heading that was given.
        notes: What was assumed or left out, and what the cells cannot show.
        errors: What went wrong, for each strategy of a folder that could not play.
    """

    seed: int
    cells: tuple[CellResult, ...]
    false_alarm: float
    complete: bool = True
    title: str = ""
    notes: tuple[str, ...] = ()
    errors: dict[str, str] = attrs.Factory(dict)
    _marked: tuple[CellResult, ...] | None = attrs.field(default=None, repr=False, eq=False)
    """If the latest run played a folder, its cells, which are shown as a mark sheet."""

    @property
    def violated(self) -> bool:
        """Whether any cell is."""
        return any(cell.verdict == VIOLATED for cell in self.cells)

    def __str__(self) -> str:
        title = [*wrapped(printable(self.title)), ""] if self.title else []
        if self._marked is not None:
            table = mark_sheet.sheet_lines(self._marked, self.errors)
        else:
            table = table_lines(self.cells)
        closing = [*self._notes_to_show(), self._conclusion()]
        return "\n".join([*title, *table, *(line for text in closing for line in wrapped(text))])

    _repr_pretty_ = display.as_printed

    def _repr_html_(self) -> str:
        return display.block(
            display.paragraph(printable(self.title)),
            self._sheet_html() or "".join(tables.notebook_table(self.cells)),
            *map(display.paragraph, self._notes_to_show()),
            display.paragraph(self._conclusion(), alarm=self.violated or not self.complete),
        )

    def _sheet_html(self) -> str:
        return "" if self._marked is None else mark_sheet.sheet_html(self._marked, self.errors)

    def _notes_to_show(self) -> list[str]:
        if self._marked is None:
            return [*tables.failures(self.errors), *map(printable, self.notes)]
        # A mark sheet has a row for each file, and a note on each as well would bury the rows.
        return [printable(note) for note in self.notes if ".py:" not in note]

    def _conclusion(self) -> str:
        if self._marked is not None and self.complete:
            return mark_sheet.conclusion(self._marked, self.errors)
        return conclusion(self.cells, self.complete, self.false_alarm)

    def to_json(self) -> dict[str, object]:
        """What `--json` prints."""
        return {
            "version": EXPORT_VERSION,
            "title": self.title,
            "seed": self.seed,
            "false_alarm": self.false_alarm,
            "complete": self.complete,
            "notes": list(self.notes),
            "cells": [cell.to_json() for cell in self.cells],
            "errors": [{"adversary": name, "error": text} for name, text in self.errors.items()],
        }

    def to_csv(self) -> str:
        """A row for each cell, as text."""
        return csv_of(self.cells, self.errors, self._marked)

    def to_pandas(self) -> "pd.DataFrame":
        """A pandas DataFrame with a row for each cell. It needs pandas to be installed.

        The columns are the attributes of a `CellResult`, with `c` and `exact` as floats and a
        missing number as NaN. `interval` becomes `low` and `high`, and `field_bits` is log₂ of the
        field's order. Each stage of `caught` has a column such as `caught_round_1`. So has each
        setting of the network, and each option of a strategy, which is called `option_NAME` if
        its name is taken.
        """
        return data_frame(self.cells)

    def figure(self, name: str | None = None, *, caption: bool = True) -> "Figure":
        """Draw one of the report's figures, to show, restyle or save.

        Args:
            name: "rates", "amplification", "caught" or "network". The default suits the sweep.
            caption: False leaves off the text that gives the setting and the method.

        Returns:
            A new Matplotlib figure, which pyplot does not manage.

        Raises:
            InputError: If there is no such figure, or these results have nothing to show in it.
        """
        # Matplotlib is slow to load.
        from ivpe_sim.reports.figures.catalogue import figure_of
        from ivpe_sim.reports.figures.studies import Study

        if not self.cells:
            raise InputError("there are no finished trials to draw; run the experiment again")
        return figure_of(Study(self.cells, self.title, self.complete, caption), name)
