"""Which estimator of the covariance to use, given how the rows belong together."""

from hetreport.regression import Regression


class Reweighted(Regression):
    """A regression whose weights were estimated from its own data.

    No estimator allows for that, so all robust ones get Bell-McCaffrey degrees of freedom.
    """


def recommended(model: Regression) -> str:
    """CR2 for clusters, EWC for a series, and HC2 for independent rows."""
    if isinstance(model, Reweighted):
        return recommended_with_estimated_weights(model)
    return _by_dependence(model, independent="HC2", clustered="CR2")


def recommended_with_estimated_weights(model: Regression) -> str:
    """HC2 and CR2 then cover too little, so the jackknife takes their place.

    See docs/validation/variance.md.
    """
    return _by_dependence(model, independent="HC3", clustered="CR3")


def _by_dependence(model: Regression, independent: str, clustered: str) -> str:
    dependence = model.design.dependence
    return clustered if dependence.clusters else "EWC" if dependence.time else independent
