"""The stages of an analysis, in order."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from hetreport.analysis import revisions
from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.judgement.advice import advised
from hetreport.analysis.judgement.findings import findings_of
from hetreport.analysis.results import Results
from hetreport.analysis.settings.chosen_tests import columns_named
from hetreport.analysis.settings.chosen_variance import covariates_asked
from hetreport.analysis.settings.schema import Settings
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
from hetreport.data.design.grouping_columns import Column
from hetreport.regression import Regression


@dataclass(frozen=True)
class PipelineOutput:
    """The results, a table with one line for each row read, and the columns that were used.

    Of some other columns, the results rest on the `codes`.
    """

    results: Results
    rows: pd.DataFrame
    columns: list[str]
    codes: list[Column]


def run_stages(
    model: Regression, settings: Settings, begin: Callable[[str], None]
) -> PipelineOutput:
    """`begin` is told the name of each stage as it starts."""
    inputs = StageInputs(model, settings)
    covariates_asked(inputs)
    columns_named(inputs)  # a slip in a name must not wait for its stage

    begin("verdict")
    diagnosis = diagnose(inputs)
    unequal = diagnosis.verdict.heteroskedastic
    errors = describe_errors(
        inputs, diagnosis.gauge.deviations(inputs, inputs.model) if unequal else None
    )

    begin("tests")
    battery = run_battery(inputs, diagnosis.ranked)

    begin("variance")
    modelled = inputs.attempt("variance", lambda: model_variance(inputs, diagnosis))

    begin("covariance")
    covariance = in_focus(inputs, compare_estimators(inputs, modelled.fit if modelled else None))
    dependence = examine_dependence(inputs, covariance)
    variance = describe_variance(inputs, diagnosis, modelled, covariance) if modelled else None
    alvm = inputs.attempt("alvm", lambda: describe_alvm(inputs, diagnosis, modelled, variance))

    begin("adequacy")
    adequacy = (
        inputs.attempt("adequacy", lambda: check_adequacy(inputs, modelled)) if modelled else None
    )

    reality = examine_reality(inputs, diagnosis, covariance, dependence.model, begin)
    story, marked = reality.judgement.story, reality.marked
    if story == "real" and adequacy and adequacy.rejected:
        story = "variance_model"

    results = Results(
        revisions=revisions.current(),
        settings=settings,
        model=describe_model(inputs),
        data=describe_data(inputs),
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
        search_views=views_of(inputs, marked.search if marked else None),
        contest=reality.judgement.contest,
        story=story,
        skipped=tuple(inputs.skipped),
        approximations=tuple(inputs.approximations),
    )
    results = advised(results.model_copy(update={"findings": findings_of(results)}))
    return PipelineOutput(
        results, row_table(inputs, modelled, marked), columns_used(inputs), dependence.codes
    )
