"""The stored model serves whatever a report does, also after a trip through a file."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetreport as hr
from hetreport.prediction.rows import observed, predicted_rows
from hetreport.variance.kinds import KINDS
from tests.prediction.samples import QUICK, fitted, predictor_of, table

DATA = table()
NEW = DATA.iloc[[7, 3, 100]]

FORMULAS = [
    "y ~ 1",
    "y ~ 0 + x",
    "y ~ x + g * h + flag",
    "y ~ x:flag + 0 + g",
    "y ~ bs(x, df=5) + ns(z, 3) + cr(w, df=3)",
    "y ~ poly(x, 3) + scale(z) + center(w) + I(t - mean(t)) + standardize(count)",
    "y ~ x + day",
    "y ~ x + I(day) + I(day > '2024-01-03')",
    "y ~ x + C(g, Sum) + relevel(h, ref='q') + C(count, Treatment(2)) + C(flag)",
    "y ~ x + factor(g, c('c', 'a', 'b')) + as.numeric(grade) + I(grade > 'lo') + band",
    "y ~ ifelse(x > 3, 'high', 'low') + I(g %in% c('a', 'b')) + I(!flag & z > 0) + sin(pi * z)",
    "y ~ x + `odd name` + log(`odd name` + 10) + offset(2 * w)",
    "y ~ x + I(2 * x) + z",
    "y ~ x + z | firm",
    "y ~ x + z:count | g:h + count",
]


def through_file(predictor, folder):
    return hr.load_predictor(predictor.save(folder / "model.json"))


@pytest.mark.parametrize("formula", FORMULAS)
def test_every_formula_gives_the_fitted_values_of_its_rows(formula, tmp_path):
    model, fit, predictor = fitted(formula, DATA)
    loaded = through_file(predictor, tmp_path)
    found = loaded.predict(NEW)
    assert_allclose(found.prediction, model.fitted[NEW.index], 1e-9)
    assert found.note.isna().all()
    assert (found.lower < found.upper).all()
    pd.testing.assert_frame_equal(found, predictor.predict(NEW))
    pd.testing.assert_frame_equal(loaded.predict(NEW.iloc[:1]), found.iloc[:1])
    assert_allclose(predicted_rows(loaded._stored, NEW).deviation ** 2, fit.variances[NEW.index])
    # A file has dates, intervals and ordered levels only as text.
    NEW.to_csv(tmp_path / "new.csv", index=False)
    assert_allclose(loaded.predict(tmp_path / "new.csv").iloc[:, :3], found.iloc[:, :3])


@pytest.mark.parametrize(
    ("response", "undo"),
    [
        ("log(y)", np.exp),
        ("np.log10(y + 3)", lambda v: 10**v - 3),
        ("log(y, 2)", lambda v: 2**v),
        ("log1p(y)", np.expm1),
        ("sqrt(y)", np.square),
        ("I(y^(1/3))", lambda v: v**3),
        ("I(1 / y)", lambda v: 1 / v),
        ("I(-100 * y**-0.5)", lambda v: (v / -100) ** -2),
        ("I((y^0.25 - 1) / 0.25)", lambda v: (v / 4 + 1) ** 4),
        ("arcsinh(y)", np.sinh),
        ("scale(y)", lambda v: DATA.y.mean() + DATA.y.std() * v),
        ("log(y / (100 - y))", lambda v: 100 / (1 + np.exp(-v))),
        ("log(y / w)", np.exp),
        ("I((y - 37)^2)", lambda v: v),
        ("I(y > 37)", lambda v: v),
    ],
)
def test_a_transformed_response_comes_in_its_own_units(response, undo, tmp_path):
    model, _, predictor = fitted(f"{response} ~ x + z", DATA)
    loaded = through_file(predictor, tmp_path)
    found = loaded.predict(NEW)
    assert_allclose(found.prediction, undo(model.fitted[NEW.index]), 1e-8)
    limits = np.sort(undo(predicted_rows(loaded._stored, NEW).limits(0.95)), axis=0)
    assert_allclose(found[["lower", "upper"]].T, limits, 1e-8)
    assert_allclose(observed(loaded._stored, NEW), model.design.response[NEW.index])


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_variance_model_is_kept_or_closely_followed(kind, tmp_path):
    _, fit, predictor = fitted("y ~ poly(x, 2) + z + g", DATA, kind, on=["poly(x, 2)", "g"])
    stored = through_file(predictor, tmp_path)._stored
    deviations = predicted_rows(stored, DATA).deviation
    if not stored.variance.approximated:
        assert_allclose(deviations**2, fit.variances, 1e-6)
    else:
        # The basic model has no variance for a new row, so its stand-in is held to the truth.
        aim = 0.5 * DATA.x if kind == "basic" else fit.variances**0.5
        assert np.mean(np.log(deviations / aim) ** 2) < 0.5 * np.var(np.log(aim))


@pytest.mark.parametrize(
    "on", ["fitted", "log(w)", "I(day)", "bs(x, df=4)", ["x:z", "g:h", "flag"]]
)
def test_the_variance_may_follow_other_terms_than_the_mean(on, tmp_path):
    declared = {"weights": "count", "weight_type": "sampling"}
    _, fit, predictor = fitted("y ~ x + z", DATA, "log_spline", on, **declared)
    found = predicted_rows(through_file(predictor, tmp_path)._stored, NEW)
    assert_allclose(found.deviation**2, fit.variances[NEW.index], 1e-6)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"weights": "1 / w"},
        {"weights": DATA.w.to_numpy()},
        {"weights": "count", "weight_type": "frequency"},
        {"weights": "w", "weight_type": "sampling"},
        {"cluster": ["firm", "day"]},
        {"time": "t", "weighting": "iterated"},
    ],
    ids=lambda settings: "-".join(settings),
)
def test_a_report_predicts_by_the_fit_that_it_quotes(settings, tmp_path):
    analysis = hr.analyze("y ~ x + z", DATA, **settings, **QUICK)
    results = analysis.to_dict()
    quoted = results["judgement"]["quote"]
    estimates = [x["estimate"] for x in results["model"]["coefficients"]]
    if quoted == "weighting":
        estimates = [x["estimate"] for x in results["variance"]["weighted"]["coefficients"]]
    predictor = through_file(analysis.predictor, tmp_path)
    assert set(predictor.columns) <= {"x", "z", "w", "weights"}
    new = table(4000, seed=1).assign(weights=lambda frame: frame.w)
    found = predictor.predict(new, level=0.9)
    assert_allclose(found.prediction, np.c_[np.ones(len(new)), new.x, new.z] @ estimates)
    assert 0.85 < new.y.between(found.lower, found.upper).mean() < 0.95
    assert 0.9 < results["prediction"]["row_wise"]["coverage"] < 0.99


def test_the_weighted_fit_predicts_if_it_is_quoted():
    model, fit, _ = fitted("y ~ x + z | firm", DATA)
    found = predictor_of(model, fit, quote_weighted=True).predict(NEW)
    assert_allclose(found.prediction, fit.prediction_intervals(NEW).prediction)


def test_the_error_of_the_fit_is_the_textbook_sandwich():
    model, fit, predictor = fitted("y ~ x + z + g", DATA)
    matrix = model.arrays()[1].to_numpy()
    solver = np.linalg.pinv(matrix)
    covariance = matrix @ (solver * fit.variances.to_numpy()) @ solver.T @ matrix.T
    found = predicted_rows(predictor._stored, DATA)
    assert_allclose(found.mean_variance, np.diag(covariance))
    assert_allclose(found.variance_of_sum(DATA.w.to_numpy()), DATA.w @ covariance @ DATA.w)


def test_absorbed_effects_are_as_uncertain_as_dummies():
    found = [
        predicted_rows(fitted(f"y ~ x + z {sign} g", DATA, "constant")[2]._stored, DATA)
        for sign in "|+"
    ]
    assert_allclose(found[0].mean_variance, found[1].mean_variance)
    assert_allclose(*(rows.variance_of_sum(DATA.w.to_numpy()) for rows in found))


def test_copies_in_a_cluster_leave_the_fit_as_uncertain_as_it_was():
    copied = DATA.loc[DATA.index.repeat(5)]
    once, declared, ignored = (
        predicted_rows(predictor_of(model)._stored, NEW).mean_variance
        for model in (
            hr.ols("y ~ z", DATA),
            hr.ols("y ~ z", copied, cluster="t"),
            hr.ols("y ~ z", copied),
        )
    )
    assert_allclose(declared, once, 0.25)
    assert_allclose(5 * ignored, once, 0.02)


def test_constant_limits_are_those_of_statsmodels():
    smf = pytest.importorskip("statsmodels.formula.api")
    theirs = smf.wls("y ~ x + g", DATA, weights=DATA.w).fit().get_prediction(NEW, weights=NEW.w)
    predictor = predictor_of(hr.ols("y ~ x + g", DATA, weights="w"))
    ours = predicted_rows(predictor._stored, NEW).constant_limits(0.9)
    assert_allclose(ours.T, theirs.conf_int(obs=True, alpha=0.1))
