"""The figure of a calibration's standards, read back from the curve."""

from matplotlib.figure import Figure

from hetreport.analysis.results import Results
from hetreport.report.figures import style
from hetreport.report.figures.style import BLUE, GREY, RED
from hetreport.report.tables.replicates import WEIGHTS

_MARKERS = {"none": "o", "given": "v", "1/x": "s", "1/x^2": "^", "fitted": "D"}
_SMALLEST = 0.01  # per cent


def back_calculated(results: Results) -> Figure:
    found = results.calibration
    assert found is not None
    figure, (axes,) = style.panels(1, 2.0)
    amounts = [level.amount for level in found.own.standards]
    style.amount_scale(axes, "x", amounts * 2)
    errors = {
        item.name: [max(100 * level.size, _SMALLEST) for level in item.standards]
        for item in found.weightings
    }
    style.amount_scale(axes, "y", [min(min(x) for x in errors.values()), *errors[found.own.name]])
    for name, sizes in errors.items():
        chosen = name == found.choice
        colour = {found.own.name: RED, found.choice: BLUE}.get(name, GREY)
        label = WEIGHTS[name] + " (chosen)" * chosen
        line = {"lw": 1.8, "zorder": 4} if chosen else {"lw": 0.9, "ls": "--"}
        axes.plot(amounts, sizes, color=colour, marker=_MARKERS[name], ms=4, label=label, **line)
    axes.set(xlabel=style.label(found.amount, 81), ylabel="Error, %")
    style.legend(figure)
    return figure
