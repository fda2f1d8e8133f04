"""The estimates of several reports beside each other."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from hetreport.comparison.reports import Compared
from hetreport.comparison.tables import title_of
from hetreport.report.figures import style
from hetreport.report.figures.rc_params import styled
from hetreport.report.figures.vector import as_svg

_ACROSS = 3


def svg(reports: Sequence[Compared], terms: Sequence[str]) -> str:
    titles = [title_of(reports, term) for term in terms]
    with styled("".join([*titles, *(report.name for report in reports)])):
        return as_svg(_forest(reports, terms))


def _forest(reports: Sequence[Compared], terms: Sequence[str]) -> Figure:
    """Coefficients differ in units, so each has its own axis."""
    figure, panels = style.panels(len(terms), min(0.6 + 0.2 * len(reports), 2.4), _ACROSS)
    for axes, term in zip(panels, terms, strict=True):
        for place, report in enumerate(reports):
            row = report.coefficients.get(term)
            if row:
                axes.plot([row.estimate], [place], "D", color=style.BLUE, ms=4)
                if row.lower is not None and row.upper is not None:
                    axes.plot([row.lower, row.upper], [place, place], color=style.BLUE)
        names = [style.label(report.name, 20, 1) for report in reports]
        spec = axes.get_subplotspec()
        axes.set_yticks(range(len(reports)), names)
        axes.tick_params(axis="y", length=0, labelleft=spec is None or spec.is_first_col())
        style.finish_forest(axes, len(reports), title_of(reports, term))
    style.legend(figure)
    return figure
