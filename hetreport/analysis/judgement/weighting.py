"""Whether to advise weighting the rows by their fitted variance."""

from collections.abc import Iterator, Set

from hetreport.analysis.records.findings import Finding
from hetreport.analysis.records.inference import Refit
from hetreport.analysis.records.replicates import Calibration
from hetreport.analysis.records.variance import WeightingShift
from hetreport.analysis.results import Results

WORTH_WEIGHTING = 0.9  # the ratio of the weighted to the ordinary intervals' width


def weighting_findings(results: Results, codes: Set[str]) -> Iterator[Finding]:
    """`codes` are those of the other findings."""
    if results.calibration:
        yield from _for_calibration(results.calibration, codes)
        return
    width = _narrowing(results, codes)
    if not (width and results.variance and results.variance.weighted):
        return
    shift = results.variance.weighted.shift
    if _formula_stands(results, shift):
        yield Finding(code="weighting_pays", severity="info", values={"width": width})
    elif shift:
        yield Finding(
            code="weighting_shifts",
            severity="caution" if shift.significant else "info",
            terms=(shift.term,),
            values={"width": width, "pvalue": shift.pvalue},
        )


def _formula_stands(results: Results, shift: WeightingShift | None) -> bool:
    """Planned replicates test the formula directly. Accidental ones may be too thin to clear it."""
    replicates = results.replicates
    test = replicates.lack_of_fit if replicates and replicates.planned else None
    if test and not test.rejected:
        return True
    return shift is None or shift.pvalue > shift.limit


def _for_calibration(calibration: Calibration, codes: Set[str]) -> Iterator[Finding]:
    """What counts is the curve's precision at the ends of its range, and not only the slope's."""
    unsound = codes & {"wrong_mean", "better_scale", "dependent_rows"}
    if calibration.reason != "kept" and not unsound:
        width = calibration.chosen.narrowing
        yield Finding(code="weighting_pays", severity="info", values={"width": width})


def _narrowing(results: Results, codes: Set[str]) -> float | None:
    """The weighted intervals' width over the ordinary ones', if weighting is sound and worth it."""
    variance = results.variance
    outliers = results.outliers
    settings = results.settings
    if not (variance and variance.weighted and (width := variance.weighted.width)):
        return None
    # Weights that only silence a few rows gain nothing once those are gone.
    if outliers and outliers.gross:
        width = max(width, _width_of(outliers.without))
    if results.influence.without:
        width = max(width, _width_of(results.influence.without))
    # Under a wrong mean, or in place of weights that may be a survey's, weights change what is
    # estimated.
    unsound = codes & {"wrong_mean", "better_scale", "dependent_rows"}
    untyped = "doubtful_weights" in codes and not settings.weight_type
    # Weights that follow a row's own error, or tied responses, give intervals that are too short.
    honest = not (variance.weighted.doubtful or variance.locked or results.model.heaped)
    real = results.story in ("real", "variance_model") and variance.weighted.applied
    if real and honest and not (unsound or untyped) and width <= WORTH_WEIGHTING:
        return width
    return None


def _width_of(refit: Refit | None) -> float:
    """A gain that could not be measured counts as none."""
    return (refit and refit.weighted_width) or 1
