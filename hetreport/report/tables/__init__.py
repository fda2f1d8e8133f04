"""The report's tables by name. Each is also a CSV file of that name."""

from collections.abc import Callable

from hetreport.analysis.results import Results
from hetreport.report.tables import (
    back_test,
    dependence,
    diagnosis,
    findings,
    first_page,
    inference,
    prediction,
    reality,
    replicates,
    variance,
)
from hetreport.report.tables.table import ReportTable

__all__ = ["TABLES", "ReportTable"]

TABLES: dict[str, Callable[[Results], ReportTable]] = {
    build.__name__: build
    for build in (
        back_test.given_bias,
        back_test.holdout_bias,
        back_test.holdout_coverage,
        diagnosis.covariates,
        diagnosis.information_ratios,
        diagnosis.tests,
        findings.findings,
        first_page.main,
        reality.contest,
        reality.remedies,
        reality.robust_fit,
        reality.outliers,
        reality.last_rows,
        reality.without_outliers,
        reality.without_influential,
        dependence.dependent_coefficients,
        dependence.dependence_tests,
        inference.coefficients,
        inference.standard_errors,
        inference.coverage,
        inference.contrasts,
        inference.sensitivity,
        inference.joint_tests,
        variance.weighted,
        variance.variance_models,
        variance.variance_parameters,
        variance.variance_values,
        variance.alvm_models,
        variance.alvm_parameters,
        replicates.replicates,
        replicates.back_calculated,
        replicates.calibration_weights,
        prediction.prediction_coverage,
    )
}
