"""Results that an earlier release stored, completed so that no reader need ask who made them.

A migration only fills in what is missing. No stored number or finding changes.
"""

from hetreport.analysis.judgement.advice import advice_of
from hetreport.analysis.judgement.answers import flagged_as, judgement_of
from hetreport.analysis.judgement.sensitivity import sensitivity_of
from hetreport.analysis.records.inference import Refit
from hetreport.analysis.records.judgement import Consequence, Judgement
from hetreport.analysis.results import Results


def migrated(results: Results) -> Results:
    """The results with every field that today's reports read. Today's own pass unchanged."""
    if results.judgement != Judgement():
        return results
    results = results.model_copy(update={"sensitivity": sensitivity_of(results)})
    if not results.revisions:
        return _from_0_1_0(results)
    return results.model_copy(update={"judgement": judgement_of(results)})


def _from_0_1_0(results: Results) -> Results:
    """It stored no advice. If it blamed the mean, it meant the first formula that evened it out."""
    mean = results.mean
    evening = [item for item in mean.remedies if item.removes and results.story == "wrong_mean"]
    cure = min(evening, key=lambda item: item.misfits, default=None)
    remedies = tuple(
        item.model_copy(
            update={"advised": item is cure, "terms": mean.missed if item.change == "terms" else ()}
        )
        for item in mean.remedies
    )
    results = results.model_copy(
        update={
            "mean": mean.model_copy(update={"remedies": remedies}),
            "covariates": results.covariates.model_copy(update={"effects_adjusted": True}),
        }
    )
    results = results.model_copy(update={"advice": advice_of(results)})
    return results.model_copy(update={"judgement": _judgement_of_0_1_0(results)})


def _judgement_of_0_1_0(results: Results) -> Judgement:
    """What it said, where today's rules would need the contest that it did not hold."""
    outliers = results.outliers
    by_flagged = False
    if outliers and outliers.count and outliers.few and outliers.without:
        by_flagged = not (results.influence.without and outliers.without.heteroskedastic)
    today = judgement_of(results, by_flagged)

    def consequence(refit: Refit | None, found: Consequence | None) -> Consequence | None:
        if refit is None or refit.changes:
            return found
        if refit.moved:
            return "moved"
        return None if results.story == "outliers" else found

    misfits = today.is_real == "probably_but_misfit"
    flagged = today.flagged
    if outliers and outliers.count and flagged != "cause":
        flagged = flagged_as(results, outliers) if outliers.few else "not_normal"
    return today.model_copy(
        update={
            "is_real": "yes_but_misfit" if misfits else today.is_real,
            "flagged": flagged,
            "without_flagged": consequence(
                outliers.without if outliers else None, today.without_flagged
            ),
            "without_influential": consequence(
                results.influence.without, today.without_influential
            ),
        }
    )
