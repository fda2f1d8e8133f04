import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetreport as hr
from hetreport.variance.kinds import KINDS
from tests.samples import FORMULA, example, simulated

MODELS = {
    "mtcars": ("mpg ~ qsec + wt", "qsec", [0, 2, 5, 8]),
    "public_schools": ("expenditure ~ income + I(income**2)", "income", [0, 4, 8, 13]),
}
# The variances of those rows, computed apart from this package with dense textbook formulas.
REFERENCE = [
    ("mtcars", "linear", {}, [3.98889, 8.364458, 11.64105, 17.09524]),
    (
        "mtcars",
        "polynomial",
        {"degree": 2, "strength": 0},
        [3.606293, 8.216581, 12.11725, 19.46173],
    ),
    ("mtcars", "cluster", {"clusters": 4}, [5.626159, 9.478839, 9.478839, 9.16806]),
    ("mtcars", "basic", {}, [0.450972, 6.506565, 9.808534, 7.099476]),
    ("mtcars", "exponential", {}, [3.642741, 7.5718, 13.09657, 32.60339]),
    ("public_schools", "linear", {}, [859.2872, 5236.439, 2974.714, 3295.896]),
    (
        "public_schools",
        "polynomial",
        {"degree": 2, "strength": 0},
        [3740.526, 6521.496, 670.255, 926.1371],
    ),
    ("public_schools", "cluster", {"clusters": 4}, [2415.336, 2239.183, 2412.051, 2412.051]),
    ("public_schools", "basic", {}, [880.9748, 4163.013, 1018.062, 73.29916]),
    ("public_schools", "exponential", {}, [1489.362, 4922.618, 2654.127, 2897.468]),
]
VARIANTS = [
    *((kind, {}) for kind in ["auto", *KINDS]),
    ("polynomial", {"penalty": "lasso", "strength": 20.0}),
    ("spline", {"basis": "smoothing", "tuning": "qgcv"}),
    ("spline", {"basis": "b_spline", "tuning": "cv_test_fold"}),
    ("cluster", {"tuning": "mwd", "generalised": True}),
    ("linear", {"generalised": "iterated", "select": "greedy"}),
]


def spreading(rows=120, seed=1):
    data = simulated(rows, lambda frame: (1 + frame.x1) ** 2, seed)
    return data.assign(y=data.y + 5)


@pytest.mark.parametrize(("name", "kind", "options", "expected"), REFERENCE)
def test_variances_agree_with_the_reference(name, kind, options, expected):
    formula, on, rows = MODELS[name]
    fit = hr.fit_variance(hr.ols(formula, example(name)), kind, on=on, floor=0, **options)
    assert_allclose(fit.variances.iloc[rows], expected, rtol=1e-5)


@pytest.mark.parametrize(("kind", "options"), VARIANTS)
def test_units_names_and_labels_change_nothing(kind, options):
    data = spreading()
    fit = hr.fit_variance(hr.ols(FORMULA, data), kind, **options)
    other = data.assign(y=data.y * 1e-8, size=data.x1 * 1e8, x2=data.x2 * 1e-8).set_index(
        "group", drop=False
    )
    again = hr.fit_variance(hr.ols("y ~ size + x2 + group", other), kind, **options)
    assert again.kind == fit.kind
    assert_allclose(again.variances * 1e16, fit.variances, rtol=1e-4)
    assert again.variances.index.equals(other.index)
    if kind != "basic":  # a few rows, which lack a level, give the same variances as all
        rows = data[data.group != "a"][:7].drop(columns="y")
        pd.testing.assert_series_equal(fit.predict(rows), fit.variances[rows.index])


@pytest.mark.parametrize(("kind", "options"), VARIANTS)
def test_awkward_designs_give_positive_variances_or_a_reason(kind, options):
    data = spreading(60).assign(twice=lambda frame: 2 * frame.x1, tied=np.arange(60) % 3)
    data.loc[:2, "group"] = ["single", "pair", "pair"]
    models = [
        hr.ols("y ~ x1 + twice + tied + group", data, weights="1 + x2"),
        hr.ols("y ~ x1 - 1", data),
        hr.ols("y ~ x1", data[:5]),
    ]
    refused = 0
    for model in models:
        try:
            variances = hr.fit_variance(model, kind, **options).variances
        except hr.NotApplicable:
            refused += 1
        else:
            assert np.isfinite(variances).all()
            assert (variances > 0).all()
    assert refused <= (0 if kind == "auto" else 2)


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"constant", "basic", "power", "romano_wolf"}))
def test_every_kind_follows_a_rising_variance_and_so_does_its_subsample(kind):
    data = spreading(4_000)
    model = hr.ols(FORMULA, data)
    whole, part = (hr.fit_variance(model, kind, on="x1", fitted_rows=x) for x in (None, 2_000))
    assert np.median(np.abs(np.log(whole.variances / (1 + data.x1) ** 2))) < 0.15
    assert np.median(np.abs(np.log(part.variances / whole.variances))) < 0.15
    assert "fitted_rows" not in whole.details
    assert 2_000 <= part.details["fitted_rows"] <= 2_100


def test_a_subsample_keeps_a_rare_level():
    data = spreading(5_000)
    data.loc[:19, "group"] = "rare"
    data.loc[:19, "y"] += 30 * np.random.default_rng(0).standard_normal(20)
    variances = hr.fit_variance(hr.ols(FORMULA, data), "harvey", fitted_rows=200).variances
    assert variances[:20].mean() > 20 * variances[20:].mean()


@pytest.mark.parametrize("kind", KINDS)
def test_the_floor_is_a_share_of_the_residual_variance(kind):
    model = hr.ols("y ~ x1", spreading())
    assert hr.fit_variance(model, kind, floor=0.7).variances.min() >= 0.7 * model.variance * (
        1 - 1e-9
    )


def test_the_variance_may_follow_the_fitted_values_or_an_outside_column():
    data = spreading()
    model = hr.ols("y ~ x1", data)
    own, fitted, outside = (hr.fit_variance(model, "linear", on=x) for x in (None, "fitted", "x2"))
    assert_allclose(fitted.predict(data), own.variances)
    assert outside.on == ["x2"]


def test_likelihood_kinds_have_a_summary_and_every_fit_an_adequacy_test(engel):
    fit = hr.fit_variance(engel, "harvey", on="log(income)")
    assert fit.summary().pvalue < 1e-10
    assert fit.adequacy(replicates=99).pvalue > 0.02
    constant = hr.fit_variance(engel, "constant")
    assert constant.adequacy(replicates=99).pvalue <= 0.02
    with pytest.raises(hr.NotApplicable, match="harvey"):
        constant.summary()
    with pytest.raises(hr.InputError, match="replicates"):
        constant.adequacy(replicate=99)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("lineal", {}),
        ("auto", {"degree": 2}),
        ("auto", {"comparison_rows": 1}),
        ("linear", {"floor": 1}),
        ("linear", {"select": "best"}),
        ("linear", {"generalised": "twice"}),
        ("linear", {"solver": "osqp"}),
        ("basic", {"fitted_rows": 100}),
        ("polynomial", {"strength": -1}),
        ("polynomial", {"degree": 1.5}),
        ("spline", {"basis": "b_spline", "strength": 1}),
        ("cluster", {"clusters": 0}),
        ("cluster", {"tuning": "elbow"}),
        ("kernel", {"bandwidth": 0}),
        ("log_spline", {"strength": 0}),
    ],
)
def test_bad_options_are_refused(engel, kind, options):
    with pytest.raises(hr.InputError):
        hr.fit_variance(engel, kind, **options)
