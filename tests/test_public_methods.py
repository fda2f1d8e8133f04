"""Every public function and method, with each thing that a model can declare.

Each cell of `TABLE` holds a result against an independent equivalent, or says that the method
refuses or warns. A new public name needs a line there.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hetreport as hr
from hetreport.variance.result import VarianceFit

ROWS, COPIES = 90, 6


def rows(count, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.uniform(1, 4, (count, 4)), columns=["x", "z", "w", "o"])
    frame = frame.assign(
        unit=np.arange(count), g=np.resize(["a", "b", "c"], count), k=rng.integers(1, 4, count)
    )
    return frame.assign(y=frame.x + frame.z + frame.x**0.3 * rng.normal(size=count))


DATA, NEW = rows(ROWS, 0), rows(4, 1)
COPIED = DATA.loc[DATA.index.repeat(COPIES)].reset_index(drop=True)
EXPANDED = DATA.loc[DATA.index.repeat(DATA.k)]
SCALED = DATA.assign(root=DATA.w**0.5, **{f"{c}_": DATA[c] * DATA.w**0.5 for c in "xyz"})
FORMULA = "y ~ z + x"
FEATURES = {
    "cluster": lambda: hr.ols(FORMULA, COPIED, cluster="unit"),
    "time": lambda: hr.ols(FORMULA, COPIED, time="unit"),
    "absorbed": lambda: hr.ols(f"{FORMULA} | g", DATA),
    "offset": lambda: hr.ols(f"{FORMULA} + offset(o)", DATA),
    "precision": lambda: hr.ols(FORMULA, DATA, weights="w"),
    "frequency": lambda: hr.ols(FORMULA, DATA, weights="k", weight_type="frequency"),
    "sampling": lambda: hr.ols(FORMULA, DATA, weights="w", weight_type="sampling"),
}
EQUIVALENTS = {
    "cluster": lambda: hr.ols(FORMULA, COPIED),
    "time": lambda: hr.ols(FORMULA, COPIED),
    "absorbed": lambda: hr.ols(f"{FORMULA} + g", DATA),
    "offset": lambda: hr.ols(FORMULA, DATA.assign(y=DATA.y - DATA.o)),
    "precision": lambda: hr.ols("y_ ~ 0 + root + z_ + x_", SCALED),
    "frequency": lambda: hr.ols(FORMULA, EXPANDED),
    "sampling": lambda: hr.ols(FORMULA, DATA),
}


@cache
def model_with(feature):
    return FEATURES[feature]()


@cache
def model_like(feature):
    return EQUIVALENTS[feature]()


@cache
def fit_of(model, kind="exponential"):
    return hr.fit_variance(model, kind, on="x")


# What a cell can claim.


def same(method, feature):
    """As with dummies, y less the offset, rows times √w, expanded rows, or nothing declared."""
    assert_allclose(method.result(model_with(feature)), method.result(model_like(feature)), 1e-5)


def near(method, feature):
    """As `same`, for a method that draws at random or is restricted where effects are absorbed."""
    assert_allclose(method.result(model_with(feature)), method.result(model_like(feature)), 0.15)


def as_wls(method, feature):
    """Estimates and sandwiches are the same whatever the weights stand for."""
    assert_allclose(method.result(model_with(feature)), method.result(model_like("precision")))


def allows(method, feature):
    """Copies of a row in its own cluster or period add far less evidence than independent ones."""
    measure = method.evidence or method.result
    once, declared = measure(model_like("sampling")), measure(model_with(feature))
    assert -1 < np.log(declared / once) / np.log(measure(model_like(feature)) / once) < 0.5


def dense(method, feature):
    expected = getattr(Textbook(feature), method.textbook)()
    assert_allclose(method.result(model_with(feature)), expected, 1e-6)


def refuses(method, feature):
    with pytest.raises(hr.NotApplicable, match=r"assume independent rows.*'unit'"):
        method.result(model_with(feature))


def warns(method, feature):
    with pytest.warns(hr.HetreportWarning, match="assume independent rows") as caught:
        method.result(model_with(feature))
    assert caught[0].filename == __file__


def cautions(method, feature):
    assert "assumes independent rows" in method.evidence(model_with(feature))


def notices(method, feature):
    """Copies tie a cluster's rows together. Sorted by their errors, so are a series' periods."""
    ranks = stats.rankdata(model_like("sampling").residuals).repeat(COPIES)
    assert method.evidence(hr.ols(FORMULA, COPIED.assign(unit=ranks), **{feature: "unit"})) < 1e-6


def forgives(method, feature):
    """Counted copies are no sign of dependence, as they would be in an expanded table."""
    assert method.evidence(model_like(feature)) < 0.001 < method.evidence(model_with(feature))


def correlates(method, feature):
    """Copies of a row share its error, which the classical interval does not allow for."""
    assert method.result(model_with(feature))[0] < 0.7 < method.result(model_like(feature))[0]


class Textbook:
    """Dense formulas, given the fitted variances. Absorbed effects are dummies, and x is last."""

    def __init__(self, feature):
        self.feature, self.fit = feature, fit_of(model_with(feature))
        frame = {"frequency": EXPANDED, "cluster": COPIED, "time": COPIED}.get(feature, DATA)
        self.x, self.y = self.matrix(frame), frame.y.to_numpy() - self.column(frame, "offset", 0)
        self.precision = self.column(frame, "precision", 1)
        self.sampling = self.column(frame, "sampling", 1)
        self.variances = self.fit.variances.to_numpy() / self.precision

    def column(self, frame, feature, default):
        values = frame["o" if feature == "offset" else "w"].to_numpy()
        return values if feature == self.feature else np.full(len(frame), default)

    def matrix(self, frame):
        dummies = [frame.g == level for level in "bc" if self.feature == "absorbed"]
        return np.column_stack([np.ones(len(frame)), *dummies, frame.z, frame.x]).astype(float)

    def wls(self, precisions):
        """The matrix that makes the estimates from y, the residuals and the leverage."""
        weighted = self.x.T * precisions * self.sampling
        estimator = np.linalg.solve(weighted @ self.x, weighted)
        hat = self.x @ estimator
        return estimator, self.y - hat @ self.y, np.diag(hat)

    def hc3(self, precisions):
        estimator, residuals, leverage = self.wls(precisions)
        effects = estimator[-1] * residuals / (1 - leverage)
        if self.feature in ("cluster", "time"):
            effects = effects.reshape(ROWS, COPIES).sum(axis=1)
        if self.feature == "time":
            cosines = np.cos(np.pi * np.outer(np.arange(1, 9), np.arange(ROWS) + 0.5) / ROWS)
            effects = cosines @ effects * np.sqrt(2 / len(cosines))
        return estimator[-1] @ self.y, np.linalg.norm(effects)

    def predicted(self):
        estimates = self.wls(self.precision)[0] @ self.y
        return self.matrix(NEW) @ estimates + self.column(NEW, "offset", 0)

    def coefficients(self):
        return self.hc3(1 / self.variances)

    def efficiency(self):
        estimator, residuals, _ = self.wls(self.precision)
        trusted = self.wls(1 / self.variances)[0][-1] ** 2 @ self.variances
        gain = (self.hc3(self.precision)[1] / self.hc3(1 / self.variances)[1]) ** 2
        return gain, estimator[-1] ** 2 @ residuals**2 / trusted

    def ols_coefficients(self):
        slope = self.wls(self.precision)[0][-1]
        return slope @ self.y, np.sqrt(slope**2 @ self.variances)

    def prediction_intervals(self):
        estimator, residuals, leverage = self.wls(1 / self.variances)
        scale = self.sampling @ (residuals**2 / self.variances) / (self.sampling @ (1 - leverage))
        shares = self.matrix(NEW) @ estimator
        of_mean = scale * shares**2 @ self.variances
        own = scale * self.fit.predict(NEW).to_numpy() / self.column(NEW, "precision", 1)
        effective = self.sampling.mean() ** 2 / np.mean(self.sampling**2)
        quantile = stats.t.ppf(0.975, (len(self.y) - self.x.shape[1]) * effective)
        mean = shares @ self.y + self.column(NEW, "offset", 0)
        return np.c_[mean, mean[:, None] + np.outer(np.sqrt(own + of_mean), [-quantile, quantile])]


def slope(table, *columns):
    return table.loc["x" if "x" in table.index else "x_", list(columns)].to_numpy(float).squeeze()


def slope_name(model):
    return "x" if "x" in model.columns else "x_"


def width(table):
    return (table["upper"] - table["lower"]).mean()


def log_width(table):
    return np.log(table["upper"] / table["lower"]).mean()


def covered(model):
    """A survey's errors get a constant variance, which is w after weighting."""
    variances = model.design.frame["w"].to_numpy() / model.studied.design.sampling_factors
    table = hr.coverage(model, variances, errors="normal", samples=200)
    return table.loc[["classical", "HC3"], slope_name(model)].to_numpy()


def trend(model):
    table = hr.verdict(model, on="x", permutations=499).table.set_index("score")
    return table.loc["trend", "pvalue"]


def identified(model):
    return hr.identify_covariates(model, on="x", permutations=499).table.loc["x"]


def plotted(model):
    return np.array(
        max((x.get_xydata() for x in hr.plot_residuals(model, "x").axes[0].lines), key=len)
    )


def searched(model):
    rows = hr.forward_search(model, "constant", refits=5).rows
    return np.r_[rows["outlier"], rows["deletion_residual"].abs().nlargest(5)]


def reported(model):
    quick = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}
    results = hr.analyze(model, on=["x"], kind="constant", **quick).to_dict()
    covariance = results["covariance"]
    (chosen,) = (x for x in covariance["estimators"] if x["name"] == covariance["recommended"])
    return pd.DataFrame(chosen["coefficients"]).set_index("term")


def from_arrays(model):
    response, matrix, weights = model.arrays()
    root = np.sqrt(weights.to_numpy())
    estimates = np.linalg.lstsq(matrix * root[:, None], response * root)[0]
    return slope(pd.DataFrame({"estimate": estimates}, matrix.columns), "estimate")


def estimated(model):
    return slope(pd.DataFrame({"estimate": model.estimates}, model.columns), "estimate")


def predicted(model):
    return fit_of(model).prediction_intervals(NEW, errors="normal")


def harvey(model):
    return fit_of(model, "harvey").summary().table.loc["gamma[x]"]


def region(model):
    fit = fit_of(model, "linear")
    return fit.region(replicates=99).distance(fit.variances * 1.3)


class Method(NamedTuple):
    """`evidence` is the p-value or width by which dependence is judged, if `result` is not."""

    result: Callable
    cells: tuple
    evidence: Callable | None = None
    textbook: str = ""


# The cells are in the order of FEATURES.
UNAFFECTED = (same, same, same, same, same, same, same)
ESTIMATES = (same, same, same, same, same, same, as_wls)
INFERENCE = (allows, allows, same, same, same, same, as_wls)
VARIANCE = (allows, allows, same, same, same, same, same)
INDEPENDENT = (warns, warns, same, same, same, same, same)
DENSE = (dense,) * 5

TABLE = {
    "ols": Method(lambda m: np.r_[estimated(m), m.df_residual, m.residuals, m.leverage], ESTIMATES),
    "Regression.arrays": Method(from_arrays, ESTIMATES),
    "Regression.predicted": Method(lambda m: m.predicted(NEW), (dense,) * 7, None, "predicted"),
    "Regression.reweighted": Method(
        lambda m: estimated(m.reweighted(1 / m.covariate("x").values)), ESTIMATES
    ),
    "Regression.with_response": Method(
        lambda m: m.with_response(m.fitted * m.design.root_weights + m.residuals**2).residuals,
        ESTIMATES,
    ),
    "analyze": Method(
        lambda m: slope(reported(m), "estimate", "std_error"),
        INFERENCE,
        lambda m: slope(reported(m), "std_error"),
    ),
    "coefficients": Method(
        lambda m: slope(hr.coefficients(m), "estimate", "std_error", "df"),
        INFERENCE,
        lambda m: slope(hr.coefficients(m), "std_error"),
    ),
    "contrast": Method(
        lambda m: hr.contrast(m, slope_name(m)).iloc[0][["estimate", "std_error", "df"]],
        INFERENCE,
        lambda m: hr.contrast(m, slope_name(m)).std_error.item(),
    ),
    "covariance": Method(lambda m: slope(hr.covariance(m), slope_name(m)), INFERENCE),
    "coverage": Method(covered, (correlates, correlates, same, same, same, same, as_wls)),
    "wald_tests": Method(
        lambda m: hr.wald_tests(m, terms=[slope_name(m)])["statistic"].item(),
        INFERENCE,
    ),
    "wild_bootstrap": Method(
        lambda m: np.ptp(slope(hr.wild_bootstrap(m, replicates=199), "lower", "upper")),
        (allows, allows, near, same, same, same, as_wls),
    ),
    "verdict": Method(trend, VARIANCE),
    "identify_covariates": Method(
        lambda m: identified(m)["statistic"], VARIANCE, lambda m: identified(m)["pvalue"]
    ),
    "run_test": Method(
        lambda m: hr.run_test("breusch_pagan", m, on="x").statistic,
        (cautions, cautions, same, same, same, same, same),
        lambda m: hr.run_test("breusch_pagan", m, on="x").caution,
    ),
    "blus_residuals": Method(lambda m: np.nansum(hr.blus_residuals(m) ** 2), UNAFFECTED),
    "information_ratios": Method(lambda m: hr.information_ratios(m, on="x").table, INDEPENDENT),
    "linear_or_ratio": Method(lambda m: hr.linear_or_ratio(m, by="x").ratio_pvalue, INDEPENDENT),
    "forward_search": Method(searched, INDEPENDENT),
    "check_mean": Method(lambda m: hr.check_mean(m, on="x", replicates=199).pvalue, VARIANCE),
    "check_dependence": Method(
        lambda m: hr.check_dependence(m).table["statistic"],
        (notices, notices, near, same, same, forgives, same),
        lambda m: hr.check_dependence(m).pvalue,
    ),
    "plot_residuals": Method(plotted, UNAFFECTED),
    "fit_variance": Method(lambda m: fit_of(m).variances, UNAFFECTED),
    "VarianceFit.predict": Method(lambda m: fit_of(m).predict(NEW), UNAFFECTED),
    "VarianceFit.for_weighting": Method(
        lambda m: fit_of(m).for_weighting("iterated", 0)[0].variances, UNAFFECTED
    ),
    "VarianceFit.intervals": Method(
        lambda m: log_width(fit_of(m).intervals(replicates=99)), VARIANCE
    ),
    "VarianceFit.parameters": Method(
        lambda m: width(fit_of(m).parameters(replicates=99)), VARIANCE
    ),
    "VarianceFit.region": Method(region, (allows, allows, near, same, same, same, same)),
    "VarianceFit.adequacy": Method(lambda m: fit_of(m).adequacy(replicates=99).pvalue, VARIANCE),
    "VarianceFit.summary": Method(
        lambda m: harvey(m).to_numpy(),
        (allows, allows, near, same, same, same, same),
        lambda m: harvey(m)["robust_std_error"],
    ),
    "VarianceFit.criteria": Method(
        lambda m: np.r_[fit_of(m).criteria()["parameters"], np.ptp(fit_of(m).criteria()["aic"])],
        (refuses, refuses, same, same, same, same, same),
    ),
    "VarianceFit.coefficients": Method(
        lambda m: slope(fit_of(m).coefficients(), "estimate", "std_error"),
        (allows, allows, *DENSE),
        lambda m: slope(fit_of(m).coefficients(), "std_error"),
        "coefficients",
    ),
    "VarianceFit.ols_coefficients": Method(
        lambda m: slope(fit_of(m).ols_coefficients(), "estimate", "std_error"),
        (refuses, refuses, *DENSE),
        textbook="ols_coefficients",
    ),
    "VarianceFit.efficiency": Method(
        lambda m: slope(fit_of(m).efficiency().table, "gain", "nominal_gain"),
        (dense,) * 7,
        textbook="efficiency",
    ),
    "VarianceFit.prediction_intervals": Method(
        predicted,
        (allows, allows, *DENSE),
        # So far out, the width is that of the estimated mean.
        lambda m: width(fit_of(m, "constant").prediction_intervals(NEW.assign(x=1000))),
        "prediction_intervals",
    ),
}

# These take no model, or only show or pass on what a line of the table computed.
WITHOUT_STATISTICS = {
    *("compare", "Comparison.save"),
    # tests/prediction/test_every_model.py holds the predictor against each of the features.
    *("load_predictor", "Predictor.inverse", "Predictor.predict", "Predictor.save"),
    *("list_tests", "read", "plot_search", "VarianceRegion.contains", "VarianceRegion.distance"),
    *(f"Analysis.{name}" for name in ("figure", "save", "show", "table", "to_dict")),
    *(f"Regression.{name}" for name in ("candidates", "covariate", "covariates", "covariates_at")),
    *(f"Regression.{name}" for name in ("codes", "coordinates_at", "moved_by", "with_dependence")),
}


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("name", TABLE)
def test_each_method_is_right_or_says_that_it_is_not(name, feature):
    method = TABLE[name]
    check = dict(zip(FEATURES, method.cells, strict=True))[feature]
    check(method, feature)


def public_names():
    """The public functions, and the methods of the results that they and a variance fit return."""
    functions = {x: getattr(hr, x) for x in hr.__all__ if inspect.isfunction(getattr(hr, x))}
    sources = [*functions.values(), *methods_of(VarianceFit).values()]
    results = {returned_by(function) for function in sources}
    ours = [x for x in results if inspect.isclass(x) and x.__module__.startswith("hetreport")]
    return {*functions, *(f"{x.__name__}.{name}" for x in ours for name in methods_of(x))}


def methods_of(result):
    return {name: x for name, x in inspect.getmembers(result, inspect.isfunction) if name[0] != "_"}


def returned_by(function):
    result = inspect.signature(function).return_annotation
    return inspect.unwrap(function).__globals__[result] if isinstance(result, str) else result


def test_no_public_name_is_missing_from_the_table():
    assert public_names() == {*TABLE, *WITHOUT_STATISTICS}
