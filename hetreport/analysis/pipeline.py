"""The stages of an analysis, in order."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from hetreport.analysis import revisions
from hetreport.analysis.advice import advised
from hetreport.analysis.chosen_tests import columns_named
from hetreport.analysis.chosen_variance import covariates_asked
from hetreport.analysis.findings import findings_of
from hetreport.analysis.results import Results
from hetreport.analysis.settings import Settings
from hetreport.analysis.stages.alvm import describe_alvm
from hetreport.analysis.stages.battery import run_battery
from hetreport.analysis.stages.conclusions import in_focus
from hetreport.analysis.stages.covariance import compare_estimators
from hetreport.analysis.stages.dependence import examine_dependence
from hetreport.analysis.stages.diagnosis import diagnose
from hetreport.analysis.stages.model import (
    columns_used,
    describe_data,
    describe_errors,
    describe_model,
)
from hetreport.analysis.stages.reality import examine_reality
from hetreport.analysis.stages.rows import row_table
from hetreport.analysis.stages.search_views import views_of
from hetreport.analysis.stages.variance import check_adequacy, describe_variance, model_variance
from hetreport.analysis.study import Study
from hetreport.data.design.grouping_columns import Column
from hetreport.regression import Regression


@dataclass(frozen=True)
class Outcome:
    """The results, a table with one line for each row read, and the columns that were used.

    Of some other columns, the results rest on the `codes`.
    """

    results: Results
    rows: pd.DataFrame
    columns: list[str]
    codes: list[Column]


def run_stages(model: Regression, settings: Settings, begin: Callable[[str], None]) -> Outcome:
    """`begin` is told the name of each stage as it starts."""
    study = Study(model, settings)
    covariates_asked(study)
    columns_named(study)  # a slip in a name must not wait for its stage

    begin("verdict")
    diagnosis = diagnose(study)
    unequal = diagnosis.verdict.heteroskedastic
    errors = describe_errors(
        study, diagnosis.gauge.deviations(study, study.model) if unequal else None
    )

    begin("tests")
    battery = run_battery(study, diagnosis.ranked)

    begin("variance")
    modelled = study.attempt("variance", lambda: model_variance(study, diagnosis))

    begin("covariance")
    covariance = in_focus(study, compare_estimators(study, modelled.fit if modelled else None))
    dependence = examine_dependence(study, covariance)
    variance = describe_variance(study, diagnosis, modelled, covariance) if modelled else None
    alvm = study.attempt("alvm", lambda: describe_alvm(study, diagnosis, modelled, variance))

    begin("adequacy")
    adequacy = (
        study.attempt("adequacy", lambda: check_adequacy(study, modelled)) if modelled else None
    )

    reality = examine_reality(study, diagnosis, covariance, dependence.model, begin)
    story, marked = reality.judgement.story, reality.marked
    if story == "real" and adequacy and adequacy.rejected:
        story = "variance_model"

    results = Results(
        revisions=revisions.current(),
        settings=settings,
        model=describe_model(study),
        data=describe_data(study),
        errors=errors,
        verdict=diagnosis.verdict,
        covariates=diagnosis.covariates,
        tests=battery.model_copy(update={"dependent": True})
        if dependence.record.found
        else battery,
        covariance=covariance,
        dependence=dependence.record,
        influence=reality.influence,
        variance=variance,
        alvm=alvm,
        adequacy=adequacy,
        mean=reality.judgement.mean,
        outliers=reality.outliers,
        search_views=views_of(study, marked.search if marked else None),
        contest=reality.judgement.contest,
        story=story,
        skipped=tuple(study.skipped),
        approximations=tuple(study.approximations),
    )
    results = advised(results.model_copy(update={"findings": findings_of(results)}))
    return Outcome(
        results, row_table(study, modelled, marked), columns_used(study), dependence.codes
    )
