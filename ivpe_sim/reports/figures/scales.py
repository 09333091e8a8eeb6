"""Scales and ticks. We write the labels ourselves, since Matplotlib's follow its settings."""

import math
from collections.abc import Iterable, Sequence

import attrs
import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis

from ivpe_sim.reports.cell_results import CellResult, lies
from ivpe_sim.reports.figures.style import LABEL_SIZE

NEAR_ZERO = 0.01
"""On a linear scale, a rate below this cannot be told from zero."""
_SMALLEST = 2.0**-1070
"""A scale ends here at the latest, just above the smallest float."""
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@attrs.frozen
class RateScale:
    """The scale of an axis of rates.

    Attributes:
        floor: It is logarithmic down to this, or linear if this is 0.
        base: Its ticks are the powers of this, if it is logarithmic.
    """

    floor: float = 0
    base: int = 10

    @classmethod
    def suited_to(cls, cells: Sequence[CellResult]) -> "RateScale":
        """Linear, unless the rates are estimates or some bound would be lost near zero."""
        if any(cell.estimate for cell in cells):
            return cls.logarithmic(cells)
        bounds = [cell.tight_bound for cell in cells if cell.rounds]
        # Rates far above every bound would be squeezed into the top of a logarithmic scale.
        far_above = max(bounds, default=0) < NEAR_ZERO and any(
            lies(cell) and cell.false_accepted > 0.1 * cell.trials for cell in cells
        )
        return cls() if far_above or min(bounds, default=1) >= NEAR_ZERO else cls.logarithmic(cells)

    @classmethod
    def logarithmic(cls, cells: Sequence[CellResult], lowest: float = 1) -> "RateScale":
        """A scale that goes a little below every rate, every bound and `lowest`."""
        bounds = [cell.tight_bound for cell in cells if cell.rounds]
        declared = [cell.bound for cell in cells if cell.bound]
        rates = [cell.rate or cell.interval[1] or 1 for cell in cells]
        floor = max(_SMALLEST, min(lowest, *bounds, *declared, *rates) ** 1.05 / 3)
        # Rates this small are those of cryptography, which counts in bits.
        return cls(floor, base=2 if floor < 1e-9 else 10)

    def apply(self, axis: Axis) -> None:
        if self.floor:
            _set(axis, "lim", (self.floor, self.floor**-0.04))  # This leaves a margin above 1.
            logarithmic(axis, self.floor, 1, self.base)
        else:
            _set(axis, "lim", (-0.03, 1.03))
            axis.set_ticks([0, 0.25, 0.5, 0.75, 1], ["0", "0.25", "0.5", "0.75", "1"])


def scale_to(axis: Axis, values: Iterable[float], may_be_logarithmic: bool = True) -> None:
    """Fit an axis to the values. It is logarithmic if they bunch up at the low end."""
    distinct = sorted(set(values))
    whole = all(value == int(value) for value in distinct)
    positive = [value for value in distinct if value > 0]
    bunched = len(positive) > 2 and positive[(len(positive) - 1) // 2] < positive[-1] / 5
    doublings = whole and len(distinct) > 3 and all(int(n).bit_count() == 1 for n in distinct)
    if may_be_logarithmic and (bunched or doublings) and positive == distinct:
        logarithmic(axis, distinct[0], distinct[-1], base=2 if doublings else 10)
    elif may_be_logarithmic and bunched and distinct[0] == 0 and positive[-1] > 50 * positive[0]:
        _set(axis, "scale", "symlog", linthresh=positive[0])
        axis.set_major_formatter(_tick_label)
        axis.set_minor_locator(ticker.NullLocator())
    else:
        linear(axis, whole)
    scale = axis.get_transform()
    low, high = scale.transform(np.array([distinct[0], distinct[-1]] if distinct else [0.0, 1.0]))
    margin = 0.04 * (high - low) or 1
    _set(axis, "lim", scale.inverted().transform(np.array([low - margin, high + margin])))


def linear(axis: Axis, whole: bool = False) -> None:
    axis.set_major_locator(ticker.MaxNLocator(8, integer=whole, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(_tick_label)


def _tick_label(value: float, _: object) -> str:
    return f"{value:g}"


def logarithmic(axis: Axis, low: float, high: float, base: int = 10) -> None:
    _set(axis, "scale", "log")
    first, last = math.floor(math.log(low, base)), math.ceil(math.log(high, base))
    step = 1
    while last - first > 8 * step:  # More than nine labels would touch.
        step *= 2
    exponents = [exponent for exponent in range(first, last + 1) if exponent % step == 0]
    if base == 10 and high < 100 * low:
        ticks = {n * 10.0**e: f"{n * 10.0**e:g}" for e in exponents for n in (1, 2, 5)}
    else:
        plain = low >= (1e-3 if base == 10 else 1) and high <= 1e4
        if not plain:
            axis.set_tick_params(labelsize=LABEL_SIZE)  # Raised digits are hard to read if small.
        ticks = {
            float(base) ** e: f"{base**e:g}"
            if plain or not e
            else f"{base}{str(e).translate(_SUPERSCRIPTS)}"
            for e in exponents
        }
    axis.set_major_locator(ticker.FixedLocator(list(ticks)))
    axis.set_major_formatter(lambda value, _: ticks.get(value, f"{value:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def _set(axis: Axis, name: str, value: object, **options: float) -> None:
    """Call `set_xlim`, `set_yscale` or the like, for whichever axis this is."""
    getattr(axis.axes, f"set_{'x' if axis is axis.axes.xaxis else 'y'}{name}")(value, **options)
