"""Ticks and labels that fit the room they get, whatever the data's units and names."""

from collections.abc import Sequence
from datetime import UTC
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import Formatter, Locator, MaxNLocator

_DIGIT = 5.4  # points: the width of a digit in a tick's label
_SMALLEST = 4.5  # points
# matplotlib's ticks reach beyond an axis, and must stay within the years 1 to 9999.
_CALENDAR = dates.date2num(np.array(["1000", "5000"], "M8[D]"))


def ticks(values: Sequence[float]) -> list[str]:
    """The labels of one axis, all in the notation that suits the largest."""
    plain = 1e-3 <= max(map(abs, values), default=0) < 1e6
    comma = "" if all(1e3 <= value < 2_500 for value in values) else ","  # years have none
    texts = (
        f"{value + 0:{comma}.10g}"
        if plain or value == 0
        else np.format_float_scientific(value, 9, trim="-", exp_digits=1)
        for value in values
    )
    return [text.replace("e+", "e").replace(".e", "e").replace("-", "−") for text in texts]


class OneNotation(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        """A locator also gives ticks beyond the ends, which must not decide the notation."""
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        slack = 1e-9 * (high - low)
        shown = [value for value in values if low - slack <= value <= high + slack]
        labels = dict(zip(shown, ticks(shown), strict=True))
        return [labels.get(value, "") for value in values]


class Spaced(MaxNLocator):
    """For a horizontal axis: the most round ticks, up to `most`, whose labels stay apart."""

    def __init__(self, most: int) -> None:
        super().__init__(most, steps=[1, 2, 5, 10])
        self._most = most

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        axes = self.axis.axes  # type: ignore[union-attr]
        length = axes.bbox.width * 72 / axes.figure.dpi
        for bins in range(self._most, 0, -1):
            self.set_params(nbins=bins)
            found = super().tick_values(vmin, vmax)
            shown = [value for value in found if vmin <= value <= vmax]
            needed = _DIGIT * (max(map(len, ticks(shown)), default=0) + 1)
            if len(shown) < 2 or needed * (vmax - vmin) <= (shown[1] - shown[0]) * length:
                return found
        return shown[int(np.argmin(np.abs(shown))) % 2 :: 2]


class Decades(Locator):
    """Powers of ten from `least` up, on either side of zero, and zero itself; at most `most`."""

    def __init__(self, least: float, most: int) -> None:
        self._least = least
        self._most = most

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = self.axis.get_view_interval()
        first = np.ceil(np.log10(max(self._least, low)) - 1e-9)
        exponents = np.arange(first, np.log10(max(-low, high)) + 1e-9)
        for step in range(1, len(exponents) + 2):
            powers = 10.0 ** exponents[::-step]
            shown = [x for x in np.sort(np.r_[-powers, 0, powers]).tolist() if low <= x <= high]
            if len(shown) <= self._most:
                break
        return shown


class Days(Locator):
    """Round dates on an axis of day numbers, on which `first_day` is 1.

    The days are the data's own, so the time zone in the user's settings must not move them.
    """

    def __init__(self, first_day: str, most: int) -> None:
        self._offset = dates.date2num(np.datetime64(first_day)) - 1
        self._dates = dates.AutoDateLocator(tz=UTC, minticks=2, maxticks=max(most, 4))

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        ends = np.add(self.axis.get_view_interval(), self._offset)
        if ends[0] < _CALENDAR[0] or ends[1] > _CALENDAR[1]:  # as with a placeholder of 9999-12-31
            return list(np.linspace(ends[0], ends[1], 5)[1:-1].round() - self._offset)
        first, last = dates.num2date(ends, tz=UTC)
        return list(np.subtract(self._dates.tick_values(first, last), self._offset))


class DateLabels(Formatter):
    """The dates of day numbers, all as coarse as tells them exactly."""

    def __init__(self, first_day: str) -> None:
        self._origin = np.datetime64(first_day, "s") - np.timedelta64(1, "D")

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        moments = self._origin + np.round(np.multiply(values, 86_400)).astype("m8[s]")
        coarse = (moments.astype(f"M8[{unit}]") for unit in "YMDms")
        shown = next(dated for dated in coarse if (dated == moments).all())
        return [str(moment).replace("T", "\n") for moment in shown]


class Fitted(ConstrainedLayoutEngine):
    """The constrained layout ignores a label's length, so one longer than its panel is shrunk."""

    def execute(self, fig: Figure) -> Any:
        layout = super().execute(fig)
        for axes in fig.axes:
            text = axes.xaxis.label
            size = float(text.get_fontsize())
            while size > _SMALLEST and text.get_window_extent().width > axes.bbox.width:
                text.set_fontsize(size := size - 0.5)
        return layout
