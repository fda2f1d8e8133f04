"""The figures of predictions against outcomes."""

from matplotlib.figure import Figure

from hetreport.analysis.results import Results
from hetreport.report.figures import style
from hetreport.report.figures.style import BLUE, INK, RED


def given_bias(results: Results) -> Figure:
    assert results.given
    fifths = results.given.fifths
    figure, (axes,) = style.panels(1, 1.9)
    places = [fifth.prediction for fifth in fifths]
    errors = [fifth.bias for fifth in fifths]
    axes.axhline(0, color=INK, ls="--", lw=1, label="No bias")
    axes.vlines(places, [x.lower for x in errors], [x.upper for x in errors], color=BLUE, lw=1.2)
    axes.plot(
        places, [x.estimate for x in errors], "o", color=BLUE, ms=4.5, label="Mean of a fifth"
    )
    axes.set_xlabel(f"Predicted {style.label(results.model.response, 70, 1)}")
    axes.set_ylabel("Outcome less prediction")
    style.legend(figure)
    return figure


def holdout_coverage(results: Results) -> Figure:
    test = results.back_test
    assert test
    names = {"fifth": f"Fifth, by {test.fifths_by}", "period": results.settings.time or ""}
    kinds = list(dict.fromkeys(part.kind for part in test.parts[1:]))
    figure, panels = style.panels(len(kinds), 2.1)
    panels[-1].sharey(panels[0])
    for axes, kind in zip(panels, kinds, strict=True):
        parts = [part for part in test.parts if part.kind == kind]
        axes.axhline(test.level, color=INK, ls="--", lw=1, label="Promised")
        axes.plot([x.row_wise for x in parts], "o-", color=BLUE, ms=4, label="Row-wise", zorder=3)
        axes.plot([x.constant_width for x in parts], "s:", color=RED, ms=4, label="Constant width")
        labels = [style.label(part.label.partition(" to ")[0], 20, 1) for part in parts]
        step = 1 + sum(len(label) + 2 for label in labels) * len(kinds) // 80
        axes.set_xticks(range(0, len(parts), step), labels[::step])
        axes.set_xlabel(style.label(names[kind], 40, 1))
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    panels[0].set_ylabel("Rows covered")
    style.legend(figure)
    return figure
