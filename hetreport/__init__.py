"""The whole heteroskedasticity work-up of a linear regression, as a report.

    import hetreport as hr
    hr.analyze("y ~ x1 + x2", data).save("report/")

Only the names in `__all__` are public. They are imported on first use, to keep start-up quick.
"""

from importlib import import_module
from inspect import isfunction, signature
from typing import TYPE_CHECKING, Any

from hetreport.errors import (
    HetreportError,
    HetreportWarning,
    InputError,
    NotApplicable,
    ReportError,
)
from hetreport.version import __version__

if TYPE_CHECKING:
    from hetreport.api.analyze import Analysis, analyze
    from hetreport.api.compare import compare
    from hetreport.api.predictor import load_predictor
    from hetreport.api.read import read
    from hetreport.api.residual_plots import plot_residuals
    from hetreport.api.search_plots import plot_search
    from hetreport.diagnostics.battery.registry import list_tests
    from hetreport.diagnostics.battery.residuals import blus_residuals
    from hetreport.diagnostics.battery.running import run_test
    from hetreport.diagnostics.dependence.checks import check_dependence
    from hetreport.diagnostics.mean import check_mean
    from hetreport.diagnostics.ratios.information import information_ratios
    from hetreport.diagnostics.ratios.ratio_model import linear_or_ratio
    from hetreport.diagnostics.verdict.identification import identify_covariates
    from hetreport.diagnostics.verdict.overall import verdict
    from hetreport.inference.coefficients import coefficients
    from hetreport.inference.contrasts import contrast, covariance
    from hetreport.inference.wald import wald_tests
    from hetreport.inference.wild_tests import wild_bootstrap
    from hetreport.regression import ols
    from hetreport.robust.search import forward_search
    from hetreport.variance.coverage import coverage
    from hetreport.variance.fit import fit_variance

_MODULES = {
    "Analysis": "api.analyze",
    "analyze": "api.analyze",
    "blus_residuals": "diagnostics.battery.residuals",
    "check_dependence": "diagnostics.dependence.checks",
    "check_mean": "diagnostics.mean",
    "coefficients": "inference.coefficients",
    "compare": "api.compare",
    "contrast": "inference.contrasts",
    "covariance": "inference.contrasts",
    "coverage": "variance.coverage",
    "fit_variance": "variance.fit",
    "forward_search": "robust.search",
    "identify_covariates": "diagnostics.verdict.identification",
    "information_ratios": "diagnostics.ratios.information",
    "linear_or_ratio": "diagnostics.ratios.ratio_model",
    "list_tests": "diagnostics.battery.registry",
    "load_predictor": "api.predictor",
    "ols": "regression",
    "plot_residuals": "api.residual_plots",
    "plot_search": "api.search_plots",
    "read": "api.read",
    "run_test": "diagnostics.battery.running",
    "verdict": "diagnostics.verdict.overall",
    "wald_tests": "inference.wald",
    "wild_bootstrap": "inference.wild_tests",
}

__all__ = [
    "Analysis",
    "HetreportError",
    "HetreportWarning",
    "InputError",
    "NotApplicable",
    "ReportError",
    "__version__",
    "analyze",
    "blus_residuals",
    "check_dependence",
    "check_mean",
    "coefficients",
    "compare",
    "contrast",
    "covariance",
    "coverage",
    "fit_variance",
    "forward_search",
    "identify_covariates",
    "information_ratios",
    "linear_or_ratio",
    "list_tests",
    "load_predictor",
    "ols",
    "plot_residuals",
    "plot_search",
    "read",
    "run_test",
    "verdict",
    "wald_tests",
    "wild_bootstrap",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'hetreport' has no attribute {name!r}")
        found = getattr(import_module(f"hetreport.{_MODULES[name]}"), name)
        if isfunction(found) and "model" in signature(found).parameters:
            found = import_module("hetreport.api.boundary").receiving_its_fit(found)
        return globals().setdefault(name, found)

    def __dir__() -> list[str]:
        return __all__
