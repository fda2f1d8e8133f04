"""The stages of an analysis, in order."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from hetreport.analysis import revisions
from hetreport.analysis.chosen_tests import columns_named
from hetreport.analysis.chosen_variance import covariates_asked
from hetreport.analysis.findings import findings_of
from hetreport.analysis.results import Results
from hetreport.analysis.settings import Settings
from hetreport.analysis.stages.alvm import describe_alvm
from hetreport.analysis.stages.battery import run_battery
from hetreport.analysis.stages.covariance import compare_estimators
from hetreport.analysis.stages.dependence import examine_dependence
from hetreport.analysis.stages.diagnosis import diagnose
from hetreport.analysis.stages.influence import most_influential
from hetreport.analysis.stages.mean import examine_mean
from hetreport.analysis.stages.model import (
    columns_used,
    describe_data,
    describe_errors,
    describe_model,
)
from hetreport.analysis.stages.outliers import describe_outliers, search_outliers
from hetreport.analysis.stages.rows import row_table
from hetreport.analysis.stages.search_views import views_of
from hetreport.analysis.stages.variance import check_adequacy, describe_variance, model_variance
from hetreport.analysis.story import story_of
from hetreport.analysis.study import Study
from hetreport.data.survey import Column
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
    errors = describe_errors(study, diagnosis.spread.deviations if unequal else None)

    begin("tests")
    battery = run_battery(study, diagnosis.ranked)

    begin("variance")
    modelled = study.attempt("variance", lambda: model_variance(study, diagnosis))

    begin("covariance")
    covariance = compare_estimators(study, modelled.fit if modelled else None)
    dependence = examine_dependence(study, covariance)
    variance = describe_variance(study, diagnosis, modelled, covariance) if modelled else None
    alvm = study.attempt("alvm", lambda: describe_alvm(study, diagnosis, modelled, variance))

    begin("adequacy")
    mean = examine_mean(study, diagnosis)
    adequacy = (
        study.attempt("adequacy", lambda: check_adequacy(study, modelled)) if modelled else None
    )

    begin("outliers")
    influence = most_influential(study, covariance, mean)
    search = study.attempt("outliers", lambda: search_outliers(study, diagnosis))
    outliers = describe_outliers(study, search, covariance, mean) if search else None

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
        influence=influence,
        variance=variance,
        alvm=alvm,
        adequacy=adequacy,
        mean=mean,
        outliers=outliers,
        search_views=views_of(study, search),
        story=story_of(diagnosis.verdict, mean, outliers, influence, adequacy),
        skipped=tuple(study.skipped),
        approximations=tuple(study.approximations),
    )
    results = results.model_copy(update={"findings": findings_of(results)})
    return Outcome(
        results, row_table(study, modelled, search), columns_used(study), dependence.codes
    )
