"""The checks of the settings that need the methods themselves. They run before data are read."""

from hetreport.analysis.settings.chosen_tests import check_chosen_tests
from hetreport.analysis.settings.chosen_variance import check_chosen_variance
from hetreport.analysis.settings.schema import Settings
from hetreport.errors import check_choice
from hetreport.inference.recommendation import COVARIANCES


def check_settings(settings: Settings) -> None:
    check_chosen_tests(settings)
    if settings.cov is not None:
        check_choice("covariance estimator", settings.cov, COVARIANCES)
    check_chosen_variance(settings)
