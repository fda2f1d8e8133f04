import linearmodels
import numpy as np
import pyfixest
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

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


def _without_data():
    fit = smf.ols("y ~ x", DATA).fit()
    fit.remove_data()
    return fit


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        (lambda: smf.ols("y ~ x", DATA).fit_regularized(alpha=0.1, refit=True), "regularised"),
        (_without_data, "no longer holds its data.*Pass a formula"),
        (
            lambda: pyfixest.feols("y ~ x | firm", DATA, vcov={"CRV1": "firm"}, lean=True),
            r"did not keep its data.*x \| firm', data, cluster=\['firm'\]\)",
        ),
        (lambda: pyfixest.feols("y ~ 1 | x ~ z", DATA), "without instruments"),
        (lambda: pyfixest.feols("y + z ~ x", DATA), "Only one least-squares fit"),
        (lambda: pyfixest.feols("y ~ i(kind, x)", DATA), "cannot be repeated"),
        (
            lambda: linearmodels.RandomEffects.from_formula("y ~ x", PANEL).fit(),
            "not RandomEffects",
        ),
        (
            lambda: linearmodels.IV2SLS.from_formula("y ~ [x ~ z]", DATA).fit(),
            "without instruments",
        ),
        (lambda: type("Ridge", (), {"fit": None})(), "A Ridge is no fit of statsmodels"),
    ],
)
def test_what_cannot_be_taken_is_refused(fit, message):
    with pytest.raises(hr.InputError, match=message):
        hr.ols(fit())
