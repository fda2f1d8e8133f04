"""Is the unequal spread real, or made by the scale, by missed terms or by a few rows?"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.inference import Covariance, Influence, Refit
from hetreport.analysis.records.reality import Mean, Outliers, Remedy
from hetreport.analysis.remarks import Remarks, attempt, attempt_stage
from hetreport.analysis.stages.diagnosis import Diagnosis
from hetreport.analysis.stages.influence import influential_rows, most_influential, refit_without
from hetreport.analysis.stages.mean import examine_mean
from hetreport.analysis.stages.outliers import Marked, describe_outliers, marked_rows
from hetreport.analysis.stages.screening import Screening, screen_rows
from hetreport.numerics.arrays import Integers
from hetreport.numerics.resampling import generator
from hetreport.regression import Regression
from hetreport.rivals.contest import Rivals, RivalScores, score_rivals
from hetreport.rivals.formulas import Formulas, FormulaSearch
from hetreport.rivals.respecification import Respecified
from hetreport.thresholds import CONTEST_ROWS

_MOST_BENT = 20  # covariates of a wide model in which a missed curve is sought


@dataclass(frozen=True)
class Reality:
    """What the rival explanations achieve. Which of them to believe is for the judgement."""

    scores: RivalScores
    mean: Mean
    influence: Influence
    outliers: Outliers | None
    marked: Marked | None
    formulas: Formulas

    def respecified(self, remedy: Remedy) -> Respecified:
        """The formula behind a remedy, which can be `fitted` in any model's rows."""
        tried = filter(None, (self.formulas.missed.rival, self.formulas.scale))
        return next(rival for rival in tried if rival.formula.text == remedy.formula)


def examine_reality(
    inputs: StageInputs,
    diagnosis: Diagnosis,
    covariance: Covariance,
    dependent: Regression,
    begin: Callable[[str], None],
) -> tuple[Reality, Remarks]:
    """`dependent` is the model with any dependence that was found, which fakes curves."""
    begin("outliers")
    screening, remarks = attempt_stage("outliers", lambda: screen_rows(inputs, diagnosis))

    begin("rivals")
    rivals, of_rivals = _score(inputs, dependent, screening)
    mean, of_mean = examine_mean(inputs, diagnosis, covariance, rivals)
    clears_mean = mean.doubtful and rivals.formulas.without_outliers and mean.misfit is None

    @cache
    def refit(*rows: int) -> Refit:
        return refit_without(inputs, np.array(rows), covariance, diagnosis.measure, clears_mean)

    def without(part: str, rows: Integers | None) -> tuple[Refit | None, Remarks]:
        if rows is None or not len(rows):
            return None, ()
        return attempt(part, lambda: refit(*rows))

    gross = None
    if rivals.flagged and rivals.scores.outliers in ("gross", "explained"):
        gross = rivals.flagged.rows
    pulling, of_pulling = attempt("influence", lambda: influential_rows(inputs.model, gross))
    unpulled, of_unpulled = without("influence", pulling)
    influence = most_influential(inputs, unpulled)
    remarks += of_rivals + of_mean + of_pulling + of_unpulled
    if screening is None:
        return Reality(rivals.scores, mean, influence, None, None, rivals.formulas), remarks
    marked = marked_rows(inputs, screening, rivals)
    cleaned, of_cleaned = without("refit", marked.positions)
    outliers = describe_outliers(inputs, screening, rivals, marked, cleaned)
    reality = Reality(rivals.scores, mean, influence, outliers, marked, rivals.formulas)
    return reality, remarks + of_cleaned


def _score(
    inputs: StageInputs, dependent: Regression, screening: Screening | None
) -> tuple[Rivals, Remarks]:
    settings = inputs.settings
    remarks: Remarks = ()
    most = min(CONTEST_ROWS, settings.thresholds.comparison_rows)
    if inputs.model.nobs > most:
        remarks += (f"The rival explanations were compared in a random {most:,} rows.",)
    most_bent = _MOST_BENT if inputs.wide else None
    if most_bent and len(inputs.covariates.curves) > most_bent:
        remarks += (f"Curves were tried in the {most_bent} covariates with the clearest bend.",)
    rivals = score_rivals(
        dependent,
        inputs.covariates,
        inputs.model.projection.sampled(most, generator(settings.seed)),
        screening.candidates if screening else [],
        screening.influential if screening else None,
        FormulaSearch(settings.alpha / 2, most_bent),  # the kernel test has the other half
    )
    return rivals, remarks
