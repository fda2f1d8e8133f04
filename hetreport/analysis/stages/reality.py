"""Is the unequal spread real, or made by the scale, by missed terms or by a few rows?"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.judgement.story import Judgement, judge
from hetreport.analysis.records.inference import Covariance, Influence, Refit
from hetreport.analysis.records.reality import Outliers
from hetreport.analysis.remarks import Remarks, attempt, attempt_stage
from hetreport.analysis.stages.diagnosis import Diagnosis
from hetreport.analysis.stages.influence import influential_rows, most_influential, refit_without
from hetreport.analysis.stages.mean import examine_mean
from hetreport.analysis.stages.outliers import Marked, describe_outliers, marked_rows
from hetreport.analysis.stages.screening import screen_rows
from hetreport.numerics.arrays import Integers
from hetreport.numerics.resampling import generator
from hetreport.regression import Regression
from hetreport.rivals.contest import hold_contest
from hetreport.thresholds import CONTEST_ROWS

_MOST_BENT = 20  # covariates of a wide model in which a missed curve is sought


@dataclass(frozen=True)
class Reality:
    judgement: Judgement
    influence: Influence
    outliers: Outliers | None
    marked: Marked | None


def examine_reality(
    inputs: StageInputs,
    diagnosis: Diagnosis,
    covariance: Covariance,
    dependent: Regression,
    begin: Callable[[str], None],
) -> tuple[Reality, Remarks]:
    """`dependent` is the model with any dependence that was found, which fakes curves."""
    model, settings = inputs.model, inputs.settings
    begin("outliers")
    screening, remarks = attempt_stage("outliers", lambda: screen_rows(inputs, diagnosis))

    begin("rivals")
    if model.nobs > (most := min(CONTEST_ROWS, settings.thresholds.comparison_rows)):
        remarks += (f"The rival explanations were compared in a random {most:,} rows.",)
    most_bent = _MOST_BENT if inputs.wide else None
    if most_bent and len(inputs.covariates.curves) > most_bent:
        remarks += (f"Curves were tried in the {most_bent} covariates with the clearest bend.",)
    contest = hold_contest(
        dependent,
        inputs.covariates,
        model.projection.sampled(most, generator(settings.seed)),
        screening.candidates if screening else [],
        screening.influential if screening else None,
        settings.alpha / 2,
        most_bent,
    )
    mean, of_mean = examine_mean(inputs, diagnosis, covariance, contest)
    clears = mean.doubtful and contest.without_rows and mean.misfit is None

    @cache
    def refit(*rows: int) -> Refit:
        return refit_without(inputs, np.array(rows), covariance, diagnosis.gauge, clears)

    def without(part: str, rows: Integers | None) -> tuple[Refit | None, Remarks]:
        return attempt(part, lambda: refit(*rows)) if rows is not None and len(rows) else (None, ())

    accidents = contest.flagged.rows if contest.flagged and contest.accidents else None
    pulling, of_pulling = attempt("influence", lambda: influential_rows(model, accidents))
    unpulled, of_unpulled = without("influence", pulling)
    influence = most_influential(inputs, unpulled)
    remarks += of_mean + of_pulling + of_unpulled
    marked = outliers = None
    if screening:
        marked = marked_rows(inputs, screening, contest)
        cleaned, of_cleaned = without("refit", marked.positions)
        outliers = describe_outliers(inputs, screening, contest, marked, cleaned)
        remarks += of_cleaned
    flagged = outliers.without if outliers else None
    judgement = judge(diagnosis.verdict, contest, mean, flagged, influence.without, settings.alpha)
    return Reality(judgement, influence, outliers, marked), remarks
