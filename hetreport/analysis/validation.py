"""The checks of the settings that need the methods themselves. They run before data are read."""

from hetreport.analysis.chosen_tests import check_chosen_tests
from hetreport.analysis.settings import Settings
from hetreport.errors import check_choice
from hetreport.inference.recommendation import COVARIANCES
from hetreport.variance.kinds import KINDS


def check_settings(settings: Settings) -> None:
    check_chosen_tests(settings)
    if settings.cov is not None:
        check_choice("covariance estimator", settings.cov, COVARIANCES)
    check_choice("kind of variance model", settings.kind, ["auto", *KINDS])
