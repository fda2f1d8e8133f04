"""How often each estimator's interval covers, beside how wide it is."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from hetreport.analysis.results import Results
from hetreport.errors import NotApplicable
from hetreport.report import numbers
from hetreport.report.figures import style
from hetreport.report.figures.style import BLUE, GREY, INK, RED

# The ticks, with those first that matter most.
_SHARES = (0.5, 0.99, 0.8, 0.9, 0.2, 0.05, 0.98, 0.999)
_WIDTHS = (1, 10, 0.1, 0.5, 2, 0.2, 5, 0.7, 1.5)
_WIDEST = 10


def coverage(results: Results) -> Figure:
    """A line for each estimator and a mark for each coefficient. Far-off ones sit at the edge."""
    found = results.coverage
    shortfall = results.judgement.shortfall
    if found is None:
        raise NotApplicable("These results hold no simulation of the intervals' coverage.")
    level = 1 - results.settings.alpha
    names = found.estimators
    marks = {results.covariance.recommended: (BLUE, "D", "Recommended")}
    if shortfall and shortfall.instead:
        marks[shortfall.instead.estimator] = (RED, "s", "Narrowest that covers")
    figure, (left, right) = style.panels(2, 0.75 + 0.165 * len(names))
    for place, name in enumerate(names):
        trials = found.under(name).values()
        shares = [trial.share for trial in trials]
        widths = np.minimum([trial.width for trial in trials], _WIDEST)
        colour, marker, label = marks.get(name, (GREY, "o", None))
        for axes, x in ((left, _logit(shares, level)), (right, np.log(widths))):
            axes.plot(x, [place] * len(x), marker, color=colour, ms=4, label=label)
    for axes, reference in ((left, float(_logit(level, level))), (right, 0.0)):
        axes.axvline(reference, color=INK, ls="--", lw=1, label="Exact interval")
        axes.set_ylim(len(names) - 0.4, -0.6)
    low, high = left.get_xlim()
    left.set_xlim(min(low, high - 1.5), high + 0.2)
    _ticks(left, {float(_logit(x, 1)): numbers.level(x) for x in (level, *_SHARES)})
    low, high = right.get_xlim()
    right.set_xlim(min(low, -0.4), max(high, 0.45))
    _ticks(right, {np.log(x): f"{'≥ ' * (x == _WIDEST)}{x:g}" for x in _WIDTHS})
    left.set_yticks(
        range(len(names)), [x[0].upper() + x[1:] for x in map(numbers.estimator, names)]
    )
    lowest = (min(trial.share for trial in found.under(name).values()) for name in names)
    right.set_yticks(range(len(names)), [f"{share:.0%}" for share in lowest])
    right.tick_params(axis="y", length=0, pad=8)
    right.set_ylabel("Lowest coverage")
    left.set_xlabel("How often the interval is right")
    right.set_xlabel("Its width ÷ an exact interval’s")
    style.legend(figure)
    return figure


def _logit(shares: ArrayLike, level: float) -> np.ndarray:
    """This scale spreads out the shares near the `level`."""
    clipped = np.clip(shares, 0.02, 1 - max((1 - level) / 10, 1e-4))
    return np.log(clipped / (1 - clipped))


def _ticks(axes: Axes, labels: dict[float, str]) -> None:
    """Those within the axis, if their labels have room."""
    low, high = axes.get_xlim()
    shown: dict[float, str] = {}
    for place, label in labels.items():
        if low <= place <= high and all(abs(place - x) > (high - low) / 9 for x in shown):
            shown[place] = label
    axes.set_xticks(list(shown), list(shown.values()))
