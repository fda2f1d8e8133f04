"""The estimators of the covariance by name: which apply to a model, and which to use."""

from hetreport.errors import InputError, check_choice
from hetreport.inference.covariance import ESTIMATORS
from hetreport.inference.dependent import DEPENDENT
from hetreport.regression import Regression

SANDWICHES = (*ESTIMATORS, *DEPENDENT)
COVARIANCES = (*SANDWICHES, "wild")
# These have the standard errors of another estimator, and differ in their degrees of freedom.
SAME_ERRORS = {"HC3_BM": "HC3", "CR3_BM": "CR3"}


class Reweighted(Regression):
    """A regression whose weights were estimated from its own data.

    No estimator allows for that, so the HC and CR ones all get Bell-McCaffrey degrees of freedom.
    """


def recommended(model: Regression) -> str:
    """CR2 for clusters, EWC for a series, and HC2 for independent rows."""
    if isinstance(model, Reweighted):
        return recommended_with_estimated_weights(model)
    return unbiased(model)


def unbiased(model: Regression) -> str:
    """The estimator that is right on average for ideal errors, and that the bootstrap builds on."""
    return model.design.dependence.covariance


def recommended_with_estimated_weights(model: Regression) -> str:
    """HC2 and CR2 then cover too little, so the jackknife takes their place.

    See docs/validation/variance.md.
    """
    return model.design.dependence.jackknife


def chosen(model: Regression, cov: str | None, among: tuple[str, ...] = COVARIANCES) -> str:
    """The estimator that was asked for, if it can apply, or else the recommended one."""
    if cov is None:
        return recommended(model)
    check_choice("covariance estimator", cov, among)
    if cov in DEPENDENT and not DEPENDENT[cov].groupings(model.design.dependence):
        needed = DEPENDENT[cov].needs
        raise InputError(
            f"{cov} standard errors need to know each row's {needed}. Name its column, with "
            f"{needed}= in Python or --{needed} in the command."
        )
    return cov


def allows_for_dependence(model: Regression, cov: str) -> bool:
    """In a panel, an estimator that sums along the time misses a cluster's lasting effect."""
    needs = DEPENDENT[cov].needs if cov in DEPENDENT else None
    return cov == "wild" or needs == model.design.dependence.tied_by


def applicable(model: Regression) -> list[str]:
    """The `SANDWICHES` for which the model declares what they need."""
    dependence = model.design.dependence
    return [*ESTIMATORS, *(name for name, x in DEPENDENT.items() if x.groupings(dependence))]
