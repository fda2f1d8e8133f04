"""What to do, in order. Each step was tried, and carries what it achieved."""

import shlex
from collections.abc import Iterator
from itertools import islice

from hetreport.analysis.judgement.coverage import shortfall_of
from hetreport.analysis.records.findings import Achieved, Step
from hetreport.analysis.results import Results

MOST_STEPS = 3


def advice_of(results: Results) -> tuple[Step, ...]:
    """The first steps to take, which follow from the findings."""
    return tuple(islice(_steps(results), MOST_STEPS))


def _steps(results: Results) -> Iterator[Step]:
    covariance = results.covariance
    found = results.dependence and results.dependence.found
    weights = _weights(results)
    if weights:
        yield weights
    achieved: Achieved
    if found:
        achieved = {"error_ratio": found.greatest_ratio or 1, "changes": len(found.changes)}
        yield Step(action="dependence", setting=found.flags, achieved=achieved)
    formula = _formula(results)
    rows = _rows(results, bool(formula or found))
    if rows:
        yield rows
    if formula:
        yield formula
    if found:  # the rerun says which errors to report
        return
    achieved = {"error_ratio": covariance.greatest_ratio or 1, "changes": len(covariance.changes)}
    shortfall = shortfall_of(results)
    cov = (shortfall and shortfall.replacement) or covariance.recommended
    yield Step(action="errors", setting=f"--cov {cov}", achieved=achieved)
    pays = results.finding("weighting_pays")
    if pays and not weights:
        yield Step(action="weighting", achieved={"width": pays.values["width"]})


def _weights(results: Results) -> Step | None:
    """Weights that are merely too flat are likelier than a survey's that happen to look so."""
    if results.calibration:  # its own comparison of weightings decides
        return None
    steeper = results.steeper_weights
    if steeper and results.story in ("real", "variance_model"):
        achieved: Achieved = {"ratio": steeper.ratio, "verdict_pvalue": steeper.verdict_pvalue}
        setting = f"--weights {shlex.quote(steeper.weights)}"
        return Step(action="weights", setting=setting, achieved=achieved)
    untyped = results.finding("doubtful_weights") and not results.settings.weight_type
    if untyped and results.contest:
        return Step(action="weight_type", setting="--weight-type")
    return None


def _rows(results: Results, rerun: bool) -> Step | None:
    """A row that merely pulls on the fit can wait for a `rerun` that may change that."""
    outliers = results.outliers
    flagged = results.finding("outliers")
    pull = results.finding("influential_row")
    pulls_hard = pull is not None and pull.severity == "warning"
    if outliers and flagged and (flagged.severity == "warning" or results.story == "outliers"):
        count = outliers.count
        refit = outliers.without
    elif results.story == "outliers" or (pulls_hard and not rerun):
        count = 1
        refit = results.influence.without
    else:
        return None
    achieved: Achieved = {"rows": count}
    if refit:
        achieved["verdict_pvalue"] = refit.verdict_pvalue
    return Step(action="rows", achieved=achieved)


def _formula(results: Results) -> Step | None:
    cure = results.mean.cure
    misfit = results.mean.misfit
    if cure:
        achieved: Achieved = {"ratio": cure.ratio, "verdict_pvalue": cure.verdict_pvalue}
        if misfit and cure.change == "terms":
            achieved["share"] = misfit.share if cure.share is None else cure.share
        return Step(action="formula", formula=cure.formula, achieved=achieved)
    if results.finding("wrong_mean"):
        return Step(action="formula")
    return None
