import re

import linearmodels
import numpy as np
import pandas as pd
import pyfixest
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import OLSResults

import hetreport as hr
from tests.inference.dense import panel

pytestmark = pytest.mark.filterwarnings(
    "ignore::hetreport.errors.HetreportWarning",  # of the errors that fixed effects lack
    "ignore:.*(inplace keyword|singleton fixed)",
)

DATA = panel([8] * 9).sort_values(["firm", "year"], ignore_index=True)
PANEL = DATA.set_index(["firm", "year"])
HOLED = DATA.assign(x=DATA["x"].mask(DATA.index == 3), w=DATA["w"].mask(DATA.index == 9, 0))


def slope(model, cov, **options):
    return hr.coefficients(model, cov, **options).loc["x", ["estimate", "std_error"]]


@pytest.mark.parametrize(
    ("kind", "options", "columns", "cov"),
    [
        ("cluster", {"groups": DATA["firm"]}, ("firm",), "CR1"),
        ("cluster", {"groups": 9 - DATA["firm"].to_numpy()}, ("firm",), "CR1"),
        ("cluster", {"groups": DATA[["firm", "year"]]}, ("firm", "year"), "CR1"),
        ("cluster", {"groups": np.arange(72) % 5}, ("cluster",), "CR1"),
        ("HAC", {"use_correction": True}, ("row_order",), "newey_west"),
        ("hac-panel", {"groups": DATA["firm"]}, ("firm", "year"), "newey_west"),
        ("hac-panel", {"time": DATA["year"].to_numpy()}, ("firm", "year"), "newey_west"),
        (
            "hac-groupsum",
            {"time": DATA["year"].to_numpy() - 2000, "use_correction": False},
            ("year",),
            "driscoll_kraay",
        ),
    ],
)
def test_statsmodels_brings_its_groups_and_order(kind, options, columns, cov):
    lagged = cov != "CR1"
    fit = smf.ols("y ~ x", DATA).fit(
        cov_type=kind, cov_kwds=options | {"maxlags": 2} if lagged else options
    )
    model = hr.ols(fit)
    assert model.design.dependence.columns == columns
    assert_allclose(slope(model, cov, lags=2 if lagged else None), [fit.params["x"], fit.bse["x"]])


def test_groups_follow_the_rows_that_statsmodels_kept():
    groups = {"groups": HOLED.dropna()["firm"]}
    arrays = sm.WLS(HOLED["y"], sm.add_constant(HOLED[["x"]]), HOLED["w"], missing="drop")
    expected = slope(hr.ols("y ~ x", HOLED, weights="w", cluster="firm"), None)
    for theirs in (smf.wls("y ~ x", HOLED, weights=HOLED["w"]), arrays):
        model = hr.ols(theirs.fit(cov_type="cluster", cov_kwds=groups))
        assert_allclose(slope(model, None), expected)
        assert [len(item.positions) for item in model.design.dropped] == [1, 1]


def test_more_can_be_said_of_a_fitted_model():
    fit = smf.wls("y ~ x", DATA, weights=DATA["w"]).fit()
    settings = {"cluster": "firm", "weight_type": "frequency"}
    expected = slope(hr.ols("y ~ x", DATA, weights="w", **settings), None)
    for given in (fit, hr.ols(fit), hr.ols(fit, time="year")):
        model = hr.ols(given, **settings)
        assert_allclose(slope(model, None), expected)
        assert not any(note.warning for note in model.design.notes)


@pytest.mark.parametrize(
    ("formula", "options", "columns"),
    [
        ("y ~ x + z", {"vcov": {"CRV1": "firm"}, "weights": "w"}, ("firm",)),
        ("y ~ x | firm + year", {"vcov": {"CRV1": "firm + year"}}, ("firm", "year")),
        ("y ~ x | firm^kind", {"vcov": "iid"}, ()),
        ("y ~ x", {"vcov": "iid", "weights": "w", "weights_type": "fweights"}, ()),
    ],
)
def test_pyfixest(formula, options, columns):
    fit = pyfixest.feols(formula, DATA, **options)
    model = hr.ols(fit)
    assert model.design.dependence.columns == columns
    found = slope(model, "CR1" if columns else "classical")
    assert found["estimate"] == pytest.approx(fit.coef()["x"])
    if len(columns) < 2:  # it counts nested effects otherwise
        assert found["std_error"] == pytest.approx(fit.se()["x"])


@pytest.mark.parametrize(
    ("formula", "options", "columns"),
    [
        ("y ~ 1 + x", {"cov_type": "clustered", "cluster_entity": True}, ("firm",)),
        ("y ~ x + EntityEffects + TimeEffects", {}, ()),
        ("y ~ 1 + x + EntityEffects", {"cov_type": "kernel"}, ("year",)),
        ("y ~ x", {"cov_type": "autocorrelated"}, ("firm", "year")),
    ],
)
def test_linearmodels_panels(formula, options, columns):
    fit = linearmodels.PanelOLS.from_formula(formula, PANEL, weights=PANEL["w"]).fit(**options)
    model = hr.ols(fit)
    assert model.design.dependence.columns == columns
    assert slope(model, None)["estimate"] == pytest.approx(fit.params["x"])


def test_linearmodels_other_effects_and_cross_sections():
    other = linearmodels.PanelOLS(PANEL["y"], PANEL[["x"]], other_effects=PANEL[["kind"]]).fit()
    assert_allclose(slope(hr.ols(other), "classical"), [other.params["x"], other.std_errors["x"]])
    with pytest.warns(Warning, match="missing"):
        model = linearmodels.IV2SLS.from_formula("y ~ 1 + x", HOLED)
    fit = model.fit(cov_type="clustered", clusters=HOLED.dropna()["firm"])
    ours = hr.ols(fit)
    assert_allclose(slope(ours, "CR0"), [fit.params["x"], fit.std_errors["x"]])
    assert "left out 1 row" in repr(ours)


def test_long_names_of_linearmodels_errors_bring_their_groups():
    model = linearmodels.IV2SLS.from_formula("y ~ 1 + x", DATA)
    for name in ("one-way", "OneWayClusteredCovariance"):
        fit = model.fit(cov_type=name, clusters=DATA["firm"])
        assert_allclose(slope(hr.ols(fit), "CR0"), [fit.params["x"], fit.std_errors["x"]])
    fit = model.fit(cov_type="KernelCovariance", bandwidth=2)
    assert hr.ols(fit).design.dependence.columns == ("row_order",)
    assert not hr.ols(model.fit(cov_type="hccm")).design.dependence.columns


def test_rescaled_weights_are_not_taken_for_the_user_s():
    def upper(model, **row):
        new = pd.DataFrame({"x": [0.0]}).assign(**row)
        return hr.fit_variance(model, "constant").prediction_intervals(new)["upper"]

    weights = 100 * PANEL["w"]
    model = hr.ols(linearmodels.PooledOLS.from_formula("y ~ 1 + x", PANEL, weights=weights).fit())
    with pytest.raises(hr.InputError, match="weight_over_mean_weight"):
        upper(model, weights=175)
    expected = upper(hr.ols("y ~ x", PANEL, weights=weights), weights=175)
    assert_allclose(upper(model, weight_over_mean_weight=175 / weights.mean()), expected)


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ np.cosh(x)", "np.cosh(y / 9) ~ x"])
def test_a_frame_sorted_after_the_fit_is_matched_by_its_labels(formula):
    frame = HOLED.copy()
    fit = smf.ols(formula, frame).fit()
    expected = hr.coefficients(hr.ols(fit, cluster="firm"))
    frame.sort_values("z", inplace=True)
    model = hr.ols(fit, cluster="firm")
    assert_allclose(hr.coefficients(model), expected)
    assert model.labels.equals(fit.resid.index)


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ np.cosh(x)", "y ~ 1", "np.sign(y) ~ x"])
def test_a_frame_sorted_and_renumbered_gives_no_other_columns(formula):
    frame = DATA.sort_values("y", ignore_index=True)
    fit = smf.ols(formula, frame).fit()
    frame.sort_values(
        "z", key=lambda z: z + 100 * (frame["y"] > 0), inplace=True, ignore_index=True
    )
    assert_allclose(hr.ols(fit).estimates, fit.params)
    with pytest.raises(hr.InputError, match=r"for certain.*data, cluster=\['firm'\]\)"):
        hr.ols(fit, cluster="firm")


def test_periods_are_never_invented():
    def fitted(frame):
        options = {"groups": frame["firm"], "maxlags": 2}
        return hr.ols(smf.ols("y ~ x", frame).fit(cov_type="hac-panel", cov_kwds=options))

    late = DATA[DATA["year"] >= DATA["year"].min() + DATA["firm"] % 4]
    expected = slope(hr.ols("y ~ x", late, cluster="firm", time="year"), "driscoll_kraay", lags=2)
    assert_allclose(slope(fitted(late), "driscoll_kraay", lags=2), expected)
    for frame in (late.drop(columns="year"), late.assign(age=late.groupby("firm").cumcount())):
        assert fitted(frame).design.dependence.columns == ("firm",)


def test_pyfixest_s_own_reading_of_a_formula_is_kept():
    frame = DATA.assign(treated=DATA["z"] > 0)
    for fit in (
        pyfixest.feols("y ~ x:treated", frame),
        pyfixest.feols("y ~ x", frame, drop_intercept=True),
    ):
        assert_allclose(hr.ols(fit).estimates, fit.coef())


def test_pyfixest_s_rows_are_said_to_be_positions():
    frame = HOLED.assign(y=HOLED["y"].mask(HOLED.index == 5, 500)).sample(frac=1, random_state=1)
    quick = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}
    page = " ".join(str(hr.analyze(pyfixest.feols("y ~ x", frame), **quick)).split())
    assert f"Row {frame.index.get_loc(5)} (by position, from 0)" in page


TREATED = DATA.assign(start=(DATA["firm"] < 4) * (DATA["year"].min() + 4))
TREATED["treat"] = ((TREATED["start"] > 0) & (TREATED["year"] >= TREATED["start"])).astype(int)


def _changed(fit, change):
    change(fit)
    return fit


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: smf.ols("y ~ x", DATA).fit_regularized(alpha=0.1, refit=True), "regularised"),
        (lambda: smf.rlm("y ~ np.cosh(x) + C(kind, Diff)", DATA).fit(), "not RLM"),
        (lambda: sm.GLSAR(DATA["y"], sm.add_constant(DATA[["z"]])).fit(), "not GLSAR.*'y ~ z'"),
        (lambda: sm.OLS(DATA[["y", "z"]], DATA[["x"]]).fit(), "has 2 responses"),
        (lambda: type("OLS", (sm.OLS,), {})(DATA["y"], DATA[["x"]]).fit(), "not OLS"),
        (
            lambda: OLSResults(smf.ols("y ~ x", DATA), np.ones(2)),
            "not those of least squares",
        ),
        (
            lambda: _changed(smf.ols("y ~ x", DATA).fit(), lambda fit: fit.remove_data()),
            "no longer holds its data",
        ),
        (
            lambda: pyfixest.feols("y ~ x | firm", DATA, vcov={"CRV1": "firm"}, lean=True),
            r"did not keep its data.*x \| firm', data, cluster=\['firm'\]\)",
        ),
        (
            lambda: pyfixest.feols("y ~ x | firm", DATA, vcov="iid").vcov(
                {"CRV1": "firm"}, data=DATA.assign(firm=DATA["year"])
            ),
            "not those in its data",
        ),
        (lambda: pyfixest.feols("y ~ 1 | firm | x ~ z", DATA), r"instruments.*'y ~ x \| firm'"),
        (lambda: pyfixest.feols("y + z ~ x", DATA), "Only one least-squares fit"),
        (lambda: pyfixest.feols("y ~ x", DATA, split="kind"), r"data\[data\['kind'\] =="),
        (lambda: pyfixest.feols("y ~ i(kind, x)", DATA), "cannot be repeated"),
        (
            lambda: pyfixest.did2s(TREATED, "y", "~ 0 | firm + year", "~ treat", "treat", "firm"),
            "not this did2s",
        ),
        (
            lambda: pyfixest.event_study(TREATED, "y", "firm", "year", "start", estimator="did2s"),
            "not this did2s",
        ),
        (
            lambda: linearmodels.RandomEffects.from_formula("y ~ x", PANEL).fit(),
            "not RandomEffects",
        ),
        (lambda: linearmodels.BetweenOLS(PANEL["y"], PANEL[["z"]]).fit(), "'y ~ z'"),
        (lambda: linearmodels.PanelOLS.from_formula("y ~ x + EntityEffects", PANEL), "the fit"),
        (
            lambda: linearmodels.IV2SLS.from_formula("y ~ [x ~ z]", DATA).fit(),
            "without instruments.*'y ~ x'",
        ),
        (lambda: type("Ridge", (), {"fit": None})(), "A Ridge is no fit of statsmodels"),
    ],
)
def test_what_cannot_be_taken_is_refused_with_a_hint_that_runs(make, message):
    fit = make()
    with pytest.raises(hr.InputError, match=message) as caught:
        hr.ols(fit)
    arguments = re.search(r"as in hr\.analyze(\(.*\))\.$", str(caught.value))[1]
    model = eval(f"hr.ols{arguments}", {"hr": hr, "data": TREATED, "fit": fit})
    assert model.design.formula.response.text == "y"
    assert model.covariates()
