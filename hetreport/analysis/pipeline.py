"""The stages of an analysis, in order."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from hetreport.analysis import revisions
from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.judgement.conclusion import concluded
from hetreport.analysis.judgement.evidence import StoryEvidence
from hetreport.analysis.judgement.story import judge
from hetreport.analysis.remarks import (
    Remarks,
    approximations_among,
    attempt,
    attempt_stage,
    skips_among,
)
from hetreport.analysis.results import Results
from hetreport.analysis.settings.schema import Settings
from hetreport.analysis.stages.alvm import describe_alvm
from hetreport.analysis.stages.averages import with_averages
from hetreport.analysis.stages.back_test import usable_holdout, with_back_test
from hetreport.analysis.stages.battery import run_battery
from hetreport.analysis.stages.conclusions import in_focus
from hetreport.analysis.stages.covariance import compare_estimators, with_model_based
from hetreport.analysis.stages.coverage import try_intervals
from hetreport.analysis.stages.dependence import examine_dependence
from hetreport.analysis.stages.diagnosis import diagnose
from hetreport.analysis.stages.gross_errors import gross_errors, with_fitted_deviations
from hetreport.analysis.stages.model import (
    columns_used,
    describe_data,
    describe_errors,
    describe_model,
    with_lines,
)
from hetreport.analysis.stages.prediction import with_prediction
from hetreport.analysis.stages.reality import examine_reality
from hetreport.analysis.stages.replicates import describe_replicates, with_replicates
from hetreport.analysis.stages.row_table import row_table
from hetreport.analysis.stages.search_views import views_of
from hetreport.analysis.stages.steeper_weights import steeper_weights
from hetreport.analysis.stages.variance import check_adequacy, describe_variance, model_variance
from hetreport.data.design.grouping_columns import CodedColumn
from hetreport.data.tables.table import Table
from hetreport.prediction.stored import StoredModel
from hetreport.regression import Regression
from hetreport.variance.result import VarianceFit


@dataclass(frozen=True)
class PipelineOutput:
    """The results, a table with one line for each row read, and the columns that were used.

    Of some other columns, the results rest on the `codes`. `variance` is the fitted model, and
    `predictor` is what model.json holds. The `holdout` has only the columns that were read.
    """

    results: Results
    rows: pd.DataFrame
    columns: list[str]
    codes: list[CodedColumn]
    variance: VarianceFit | None
    predictor: StoredModel | None
    holdout: Table | None


def run_stages(
    model: Regression,
    settings: Settings,
    begin: Callable[[str], None],
    holdout: Table | None = None,
) -> PipelineOutput:
    """`begin` is told the name of each stage as it starts."""
    inputs = StageInputs.of(model, settings)
    holdout = holdout and usable_holdout(inputs, holdout)

    begin("verdict")
    diagnosis, of_verdict = diagnose(inputs)
    unequal = diagnosis.verdict.heteroskedastic
    errors = describe_errors(
        inputs, diagnosis.measure.deviations(inputs, inputs.model) if unequal else None
    )

    begin("tests")
    battery, of_tests = run_battery(inputs, diagnosis.ranked)

    begin("covariance")
    compared, of_covariance = compare_estimators(inputs)
    covariance = in_focus(inputs, compared)
    dependence, of_dependence = examine_dependence(inputs, covariance)
    if dependence.record.found:
        battery = battery.model_copy(update={"dependent": True})
    reality, of_reality = examine_reality(inputs, diagnosis, covariance, dependence.model, begin)

    begin("variance")
    modelled, of_model = attempt_stage(
        "variance", lambda: model_variance(inputs, diagnosis, gross_errors(reality))
    )
    variance = None
    of_variance: Remarks = ()
    if modelled:
        covariance = with_model_based(inputs, covariance, modelled.fit)
        reality = with_fitted_deviations(inputs, reality, modelled)
        variance, of_variance = describe_variance(inputs, diagnosis, modelled, covariance)
    alvm, of_alvm = attempt_stage(
        "alvm", lambda: describe_alvm(inputs, diagnosis, modelled, variance)
    )

    coverage, of_coverage = attempt_stage(
        "coverage", lambda: try_intervals(inputs, diagnosis, modelled, covariance)
    )

    begin("adequacy")
    adequacy = None
    of_adequacy: Remarks = ()
    if modelled:
        adequacy, of_adequacy = attempt_stage("adequacy", lambda: check_adequacy(inputs, modelled))

    replication, of_replicates = describe_replicates(inputs, modelled, unequal)
    reality = with_replicates(inputs, reality, replication)

    marked = reality.marked
    account = judge(
        StoryEvidence(
            verdict=diagnosis.verdict,
            scores=reality.scores,
            mean=reality.mean,
            without_flagged=reality.outliers.without if reality.outliers else None,
            without_influential=reality.influence.without,
            inadequate=bool(adequacy and adequacy.rejected),
            dependence_found=bool(dependence.record.found),
            alpha=settings.alpha,
            tested_by_replicates=bool(replication and replication.judges_formula),
        )
    )

    mean, of_averages = with_averages(inputs, covariance, reality, account.mean)

    steeper, of_steeper = attempt("steeper_weights", lambda: steeper_weights(inputs, diagnosis))

    remarks = of_verdict + of_tests + of_model + of_covariance + of_dependence
    remarks += of_variance + of_alvm + of_coverage + of_adequacy + of_replicates
    remarks += of_reality + of_averages + of_steeper
    results = Results(
        revisions=revisions.current(),
        settings=settings,
        model=describe_model(inputs),
        data=describe_data(inputs),
        errors=errors,
        verdict=diagnosis.verdict,
        covariates=diagnosis.covariates,
        tests=battery,
        covariance=covariance,
        coverage=coverage,
        dependence=dependence.record,
        influence=reality.influence,
        variance=variance,
        alvm=alvm,
        adequacy=adequacy,
        replicates=replication,
        mean=mean,
        outliers=reality.outliers,
        steeper_weights=steeper,
        search_views=views_of(inputs, marked.search if marked else None),
        contest=account.contest,
        story=account.story,
        decided_by=account.rules,
        skipped=skips_among(remarks),
        approximations=approximations_among(remarks),
    )
    results = concluded(with_lines(inputs, results))

    begin("prediction")
    results, predictor = with_prediction(inputs, modelled, results)
    if holdout or model.design.given:
        results = concluded(with_back_test(inputs, predictor, holdout, results))
    return PipelineOutput(
        results,
        row_table(inputs, modelled, marked),
        columns_used(inputs),
        dependence.codes,
        modelled.fit if modelled else None,
        predictor,
        holdout,
    )
