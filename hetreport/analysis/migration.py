"""Results that an earlier release stored, completed so that no reader need ask who made them.

A migration only fills in what is missing. No stored number or finding changes.
"""

from hetreport.analysis.judgement.advice import advice_of
from hetreport.analysis.results import Results


def migrated(results: Results) -> Results:
    """The results with every field that today's reports read. Today's own pass unchanged."""
    if not results.revisions:
        results = _from_0_1_0(results)
    return results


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
    return results.model_copy(update={"advice": advice_of(results)})
