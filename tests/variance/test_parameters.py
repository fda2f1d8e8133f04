import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetreport as hr
from hetreport.variance.equation import WrittenEquation
from tests.samples import FORMULA, dense, simulated

WRITTEN = [
    *((kind, {}) for kind in ("constant", "log_spline", "linear", "quadratic", "exponential")),
    *((kind, {}) for kind in ("harvey", "shifted", "power", "log_squares", "romano_wolf")),
    ("polynomial", {"degree": 3, "strength": 1.0}),
    ("spline", {"basis": "b_spline", "knots": 2}),
]


@pytest.fixture(scope="module")
def data():
    """x2 is skewed to the right and x3 to the left, so that the smooth model takes logarithms."""
    frame = simulated(200, lambda frame: (1 + frame.x1) ** 2 * np.exp(frame.x2 / 2))
    skewed = np.random.default_rng(1).lognormal(size=200)
    return frame.assign(y=frame.y + 30, x1=frame.x1 + 2000, x2=np.exp(2 * frame.x2), x3=-skewed)


def by_hand(table, data, mean):
    """The variances as a reader would get them from the printed terms."""
    names = {"log": np.log, "max": np.maximum, "abs": np.abs, "Intercept": 1.0, "mean": mean}

    def value(term):
        code = re.sub(r"group\[T\.(\w)\]", r"(group == '\1')", term).replace("^", "**")
        return eval(code, names, dict(data)) * np.ones(len(data))

    estimates = table["estimate"]
    index = sum(x * value(term) for term, x in estimates.drop("Shift", errors="ignore").items())
    formula = table.attrs["formula"].replace("sum(estimate * term)", "index").replace("^", "**")
    return eval(formula, {"exp": np.exp, "index": index, "Shift": estimates.get("Shift")})


@pytest.mark.parametrize(("kind", "options"), WRITTEN)
def test_the_terms_and_estimates_give_the_variances(data, kind, options):
    data = data.assign(x1=data.x1 - 1990) if kind == "polynomial" else data
    model = hr.ols(FORMULA + " + x3", data)
    fit = hr.fit_variance(model, kind, **options)
    table = fit.parameters(replicates=39)
    assert [table.index.name, *table] == ["term", "estimate", "lower", "upper"]
    assert ((table.lower <= table.estimate) & (table.estimate <= table.upper)).all()
    least, mean = fit.floor * model.variance, fit.weighted.fitted
    assert_allclose(np.maximum(by_hand(table, data, mean), least), fit.variances, rtol=2e-3)
    digits = WrittenEquation.of(fit.estimate).digits
    table["estimate"] = [float(f"{x:.{digits}g}") for x in table.estimate]
    assert_allclose(np.maximum(by_hand(table, data, mean), least), fit.variances, rtol=0.012)


def test_a_linear_alvm_has_the_textbook_parameters():
    model = hr.ols("y ~ x1", simulated(150, lambda frame: 2 + frame.x1))
    design, maker = dense(model)
    expected = np.linalg.lstsq(maker**2 @ design, model.residuals**2)[0]
    table = hr.fit_variance(model, "linear").parameters(replicates=39)
    assert table.index.tolist() == ["Intercept", "x1"]
    assert_allclose(table.estimate, expected, rtol=1e-6)


def test_clusters_are_named_by_their_rows():
    data = simulated(120, lambda frame: 1 + 8 * (frame.group == "c"))
    fit = hr.fit_variance(hr.ols(FORMULA, data), "cluster", on="group", clusters=3)
    table = fit.parameters(replicates=199)
    assert table.index.tolist() == [f"cluster {i}: group {x}" for i, x in enumerate("abc", 1)]
    assert_allclose(table.estimate, fit.variances.groupby(data.group).mean())
    assert 0 < table.lower.iloc[0] < table.upper.iloc[0] < table.lower.iloc[2]


def test_the_intervals_cover_a_truth_below_the_floor():
    covered = []
    for seed in range(60):
        model = hr.ols("y ~ x1", simulated(300, lambda frame: 0.1 + 4 * frame.x1, seed))
        table = hr.fit_variance(model, "linear").parameters(replicates=99, seed=seed)
        covered.append((table.lower < [0.1, 4]) & (table.upper > [0.1, 4]))
    assert np.mean(covered) > 0.9


@pytest.mark.parametrize("kind", ["linear", "harvey"])
def test_the_large_sample_limits_are_near_the_bootstraps_in_any_unit(kind, monkeypatch):
    monkeypatch.setattr("hetreport.variance.intervals.parameters.BOOTSTRAP_ROWS", 1_000)
    data = simulated(1_500, lambda frame: 1 + frame.x1)
    drawn = hr.fit_variance(hr.ols("y ~ x1", data), kind).parameters(replicates=399).loc["x1"]
    scaled = hr.fit_variance(hr.ols("y ~ x1", data.assign(x1=data.x1 * 1e6)), kind)
    limit = scaled.parameters(bootstrap_rows=0)
    assert limit.attrs["replicates"] == 0
    assert_allclose(limit.loc["x1"] * 1e6, drawn, atol=0.15 * (drawn.upper - drawn.lower))


def test_matched_pairs_leave_the_treatment_open_and_the_rest_finite():
    rng = np.random.default_rng(0)
    pairs = {"pair": np.repeat(list("abcdefgh"), 2), "treated": [0, 1] * 8}
    model = hr.ols("y ~ treated + pair", pd.DataFrame(pairs).assign(y=rng.standard_normal(16)))
    table = hr.fit_variance(model, "linear").parameters()
    assert table.upper.isna().tolist() == [True, True] + [False] * 7
    assert table.upper.max() < 1e5 * model.variance


def test_what_has_no_parameters_says_so(data):
    model = hr.ols(FORMULA, data)
    with pytest.raises(hr.NotApplicable, match="no parameters"):
        hr.fit_variance(model, "kernel").parameters()
    with pytest.raises(hr.NotApplicable, match="Centre the covariates"):
        hr.fit_variance(model, "polynomial", on="x1", degree=6, strength=0).parameters()
    with pytest.raises(hr.InputError, match="too few"):
        hr.fit_variance(model, "linear").parameters(level=0.99, replicates=99)


def test_the_criteria_agree_with_statsmodels(data):
    import statsmodels.formula.api as smf

    fit = hr.fit_variance(hr.ols(FORMULA, data, weights="x2"), "harvey", on="x1")
    fits = (smf.wls(FORMULA, data, weights=data.x2 / x).fit() for x in (1, fit.variances))
    expected = [
        [5 + extra, x.llf, x.aic + 2 * extra, x.bic + np.log(200) * extra]
        for extra, x in enumerate(fits, 1)
    ]
    pd.testing.assert_index_equal(
        fit.criteria().index, pd.Index(["constant", "harvey"], name="kind")
    )
    assert_allclose(fit.criteria(), expected)


@pytest.mark.parametrize("kind", ["log_spline", "spline"])
@pytest.mark.parametrize("top", [15_000, 15_001, 12_345.678, 0.0371])
def test_no_term_starts_at_the_largest_value(kind, top):
    rng = np.random.default_rng(0)
    x = np.repeat(top / 5.0 ** np.arange(6), 6)
    y = x + np.hypot(top / 1_000, 0.1 * x) * rng.standard_normal(len(x))
    options = {"basis": "smoothing", "knots": 3} if kind == "spline" else {}
    data = pd.DataFrame({"x": x, "y": y})
    fit = hr.fit_variance(hr.ols("y ~ x", data), kind, **options)
    terms = fit.estimate.family.written(fit.estimate.parameters).terms
    assert min(column.max() for name, column in terms if name.startswith("max(")) > 1e-9
    if kind == "log_spline":
        assert fit.parameters(replicates=99).estimate.abs().max() < 100
