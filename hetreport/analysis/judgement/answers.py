"""Which of its possible answers the first page gives, from the story, findings and advice."""

from typing import Literal

from hetreport.analysis.judgement import sensitivity
from hetreport.analysis.judgement.coverage import classical_shortfall, shortfall_of
from hetreport.analysis.judgement.sensitivity import blames_flagged_rows
from hetreport.analysis.judgement.spread import MOST, SMALL_EFFECT
from hetreport.analysis.records.inference import Refit
from hetreport.analysis.records.judgement import (
    Consequence,
    FlaggedAs,
    IsAmiss,
    IsReal,
    Judgement,
    Removal,
    Unweighted,
)
from hetreport.analysis.records.reality import Outliers
from hetreport.analysis.results import Results

_ALL = 0.97  # of the unequal spread; what is left beyond this is noise
_NOTABLE_SHIFT = 2  # standard errors, by which a misfit moves an estimate out of its interval
_NOTABLE_FALL = 0.85  # of the ratio of standard deviations, below which its fall is worth quoting
_NEAR_CEILING = 2  # standard deviations, within which a ceiling cuts the errors off
_FAULTS = ("wrong_mean", "outliers", "influential_row", "dependent_rows", "volatility")


def judgement_of(results: Results, by_flagged: bool | None = None) -> Judgement:
    """Results without a contest must say whether their rival of a few rows is `by_flagged`."""
    outliers = results.outliers
    misfit = results.mean.misfit
    if by_flagged is None:
        by_flagged = blames_flagged_rows(results)
    unequal = results.story != "constant"
    changes_formula = results.step("formula") is not None
    keeps_model = not (changes_formula or results.step("rows"))
    reports_errors = results.step("errors") is not None and not changes_formula
    flagged = _flagged(results, by_flagged)
    influential = _influential(results, by_flagged)
    dominant = _dominant_row_is_news(results, flagged, influential is not None)
    return Judgement(
        is_real=_is_real(results) if unequal else None,
        is_amiss=None if unequal else _is_amiss(results),
        removal=_removal(results, by_flagged),
        by_flagged=by_flagged,
        flagged=None if dominant and flagged == "tail" else flagged,
        dominant_row=dominant,
        ceiling_explains=_ceiling_explains(results),
        without_flagged=_consequence(results, outliers.without if outliers else None),
        influential=influential,
        without_influential=_consequence(results, results.influence.without),
        misfit_moves_estimate=bool(misfit and misfit.term and misfit.shift >= _NOTABLE_SHIFT),
        slight_misfit=bool(misfit and misfit.slight and keeps_model),
        rough_variances=results.story == "variance_model" and reports_errors,
        formula_gain=_formula_gain(results),
        unweighted=_unweighted(results),
        shortfall=shortfall_of(results),
        classical=classical_shortfall(results),
        conclusions=sensitivity.survival(results),
        credible=sensitivity.credible_scenarios(results),
        survives=sensitivity.survived(results),
        upsets=sensitivity.upsets_of(results),
        quote=sensitivity.to_quote(results),
        provisional=sensitivity.is_provisional(results),
        quoted_terms=sensitivity.quoted_terms(results),
    )


def _is_real(results: Results) -> IsReal:
    cure = results.mean.cure
    if results.story == "wrong_mean":
        if cure and cure.change == "terms":
            return "from_terms"
        return "from_scale"
    if results.story == "outliers":
        return "from_rows"
    if results.finding("wrong_mean"):
        return "probably_but_misfit"
    if results.step("formula"):
        return "probably_but_skewed"
    if results.finding("unchecked") or not results.outliers:
        return "as_far_as_checked"
    if results.finding("dependent_rows"):
        return "awaits_rerun"
    if any(rival.standing == "close" for rival in results.contest):
        return "probably"
    if results.replicates and results.replicates.judges_formula:
        return "yes"
    if results.finding("small_sample"):
        return "too_few_rows"
    effects = results.variance.effects if results.variance else ()
    if results.story == "real" and effects and all(item.may_be_absent for item in effects):
        return "probably"
    return "yes"


def _is_amiss(results: Results) -> IsAmiss:
    mean = results.mean
    outliers = results.outliers
    severities = {item.severity for item in results.findings if item.code in _FAULTS}
    if results.finding("wrong_mean"):
        return "misfit"
    if results.step("formula"):
        return "skewed"
    if results.finding("dependent_rows"):
        return "dependence"
    if "warning" in severities:
        return "grave"
    if severities or mean.misfit or (outliers and outliers.count):
        return "minor"
    return "nothing" if mean.checked or outliers else "unchecked"


def _removal(results: Results, by_flagged: bool) -> Removal | None:
    """The share is quoted unless the verdict falls with little of the spread removed."""
    cure = results.mean.cure
    refit = _without_rows(results, by_flagged)
    if results.story == "wrong_mean" and cure:
        name = cure.rival
        pvalue = cure.verdict_pvalue
    elif results.story == "outliers" and refit:
        name = "rows"
        pvalue = refit.verdict_pvalue
    else:
        return None
    share = next((rival.removed for rival in results.contest if rival.name == name), None)
    significant = pvalue <= results.settings.alpha
    if share and (share >= MOST or significant):
        return "all" if share > _ALL else "share"
    return "most" if significant else "significance"


def _without_rows(results: Results, by_flagged: bool) -> Refit | None:
    if by_flagged and results.outliers:
        return results.outliers.without
    return results.influence.without


def _flagged(results: Results, by_flagged: bool) -> FlaggedAs | None:
    outliers = results.outliers
    if not (outliers and outliers.count):
        return None
    if results.story == "outliers" and by_flagged:
        return "cause"
    # A mere tail is no news if its row is named as influential, or if a rerun will change it.
    named = _influential_is_flagged(results) and results.finding("influential_row")
    reweighted = results.calibration and results.step("weighting")
    if not outliers.apart and (
        named or reweighted or results.step("formula") or results.step("dependence")
    ):
        return None
    return flagged_as(results, outliers)


def flagged_as(results: Results, outliers: Outliers) -> FlaggedAs:
    """What flagged rows that are not the story's cause are taken for."""
    if not outliers.few:
        return "group" if outliers.apart else "not_normal"
    finding = results.finding("outliers")
    if outliers.apart or (finding and finding.severity == "warning"):
        return "explained" if outliers.explained else "apart"
    return "tail"


def _influential(results: Results, by_flagged: bool) -> Literal["cause", "pulls"] | None:
    if results.story == "outliers" and not by_flagged:
        return "cause"
    named = results.outliers and results.outliers.gross and _influential_is_flagged(results)
    if results.finding("influential_row") and not named:
        return "pulls"
    return None


def _dominant_row_is_news(results: Results, flagged: FlaggedAs | None, influential: bool) -> bool:
    """A dominant row is always named, even if it may be a tail's end. But once is enough.

    Rows that cause the unequal spread can drag the fit away from a good row, which is not blamed.
    """
    dominant = results.influence.dominant
    if dominant is None or flagged == "cause":
        return False
    if influential and dominant.row == results.influence.row:
        return False
    if results.outliers and flagged in ("explained", "apart"):
        return all(item.row != dominant.row for item in results.outliers.flagged)
    return True


def _ceiling_explains(results: Results) -> bool:
    """Whether the spread narrows in the rows whose fitted values are pressed against a ceiling."""
    ceiling = results.model.ceiling
    spread = results.verdict.spread
    if ceiling is None or not (results.verdict.heteroskedastic and spread.y):
        return False
    pressed = ceiling - spread.x[-1] < _NEAR_CEILING * max(spread.y)
    return pressed and SMALL_EFFECT * spread.y[-1] < max(spread.y)


def _influential_is_flagged(results: Results) -> bool:
    flagged = results.outliers.flagged if results.outliers else ()
    return any(item.row == results.influence.row for item in flagged)


def _consequence(results: Results, refit: Refit | None) -> Consequence | None:
    if refit is None:
        return None
    if refit.shifts:
        return "shift"
    if refit.changes:
        return "change"
    if refit.heteroskedastic and not results.verdict.heteroskedastic:
        return "unequal"
    return "none"


def _formula_gain(results: Results) -> Literal["ratio", "share", "fit"] | None:
    step = results.step("formula")
    if not (step and step.formula):
        return None
    verdict = results.verdict
    if verdict.heteroskedastic and step.achieved["ratio"] < _NOTABLE_FALL * verdict.size.ratio:
        return "ratio"
    return "share" if "share" in step.achieved else "fit"


def _unweighted(results: Results) -> Unweighted | None:
    """A reader who is only told to report robust errors will wonder about weights."""
    variance = results.variance
    if not (variance and variance.weighted and variance.kind not in ("constant", "basic")):
        return None
    shifts = results.finding("weighting_shifts")
    if shifts:
        return "may_shift" if shifts.severity == "info" else "shifts"
    if not results.verdict.heteroskedastic or [x.action for x in results.advice] != ["errors"]:
        return None
    if results.settings.weight_type == "sampling":
        return "survey"
    return "heaped" if results.model.heaped else "little_gain"
