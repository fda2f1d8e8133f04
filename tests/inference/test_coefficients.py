import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import hetreport as hr
from hetreport.inference.covariance import ESTIMATORS
from tests.samples import FORMULA, dense, simulated

# From dense textbook formulas; HC0 to HC5 agree with R's sandwich, the df with estimatr.
SCHOOLS_ERRORS = {
    "HC0": [460.89166, 1243.043, 829.99267],
    "HC1": [475.37345, 1282.101, 856.07207],
    "HC2": [688.48139, 1866.4061, 1250.1471],
    "HC3": [1095.0006, 2975.4114, 1995.242],
    "HC4": [3008.0101, 8183.1913, 5488.9292],
    "HC4m": [1400.0676, 3806.7028, 2553.327],
    "HC5": [2700.4458, 7345.5428, 4926.3768],
    "HC5m": [33426.355, 90940.184, 60991.204],
    "HC6": [623.26135, 1701.3764, 1146.2133],
    "HC7": [1285.6116, 3495.2103, 2344.4147],
    "classical": [327.29249, 828.98547, 519.07677],
}
SCHOOLS_DF = [6.0667944, 4.9366985, 3.9254563]


@pytest.mark.parametrize("cov", SCHOOLS_ERRORS)
def test_standard_errors_agree_with_the_reference(schools, cov):
    assert_allclose(hr.coefficients(schools, cov)["std_error"], SCHOOLS_ERRORS[cov], rtol=1e-7)


def test_hc2_is_the_default_and_has_bell_mccaffrey_df(schools):
    assert_allclose(hr.coefficients(schools)["df"], SCHOOLS_DF, rtol=1e-7)


@pytest.mark.parametrize(("rows", "outlier"), [(12, 0), (300, 0), (40, 1e3)])
def test_df_agree_with_the_dense_formula(rows, outlier):
    data = simulated(rows)
    data.loc[0, "x1"] += outlier
    model = hr.ols(FORMULA, data)
    design, maker = dense(model)
    shares = np.linalg.pinv(design) ** 2 / np.diag(maker)
    expected = (shares @ np.diag(maker)) ** 2 / np.diag(shares @ maker**2 @ shares.T)
    assert_allclose(hr.coefficients(model)["df"], expected, rtol=1e-6)


@pytest.mark.parametrize("cov", ["classical", "HC1", "HC3"])
def test_a_weighted_table_agrees_with_statsmodels(cov):
    data = simulated()
    peer = smf.wls(FORMULA, data, weights=1 + data.x2).fit(
        cov_type="nonrobust" if cov == "classical" else cov, use_t=True
    )
    table = hr.coefficients(hr.ols(FORMULA, data, weights="1 + x2"), cov, level=0.9)
    assert_allclose(table["pvalue"], peer.pvalues[table.index])
    assert_allclose(table[["lower", "upper"]], peer.conf_int(0.1).loc[table.index])


@pytest.mark.parametrize("cov", [*ESTIMATORS, "wild"])
def test_units_change_no_pvalue(cov):
    data = simulated()
    rescaled = data.assign(y=data.y * 1e-8, x1=data.x1 * 1e8)
    before, after = (hr.coefficients(hr.ols(FORMULA, x), cov) for x in (data, rescaled))
    assert_allclose(after["pvalue"], before["pvalue"], rtol=1e-7)


@pytest.mark.parametrize("cov", ["HC2", "HC3", "HC5", "wild"])
def test_a_row_with_leverage_one_spoils_only_its_own_coefficient(cov):
    data = simulated()
    data.loc[7, "group"] = "z"
    with pytest.warns(hr.HetreportWarning, match=r"Rows 7 .*group\[T.z\]"):
        table = hr.coefficients(hr.ols(FORMULA, data), cov)
    without = hr.coefficients(hr.ols(FORMULA, data.drop(index=7)), cov)
    assert table.loc["group[T.z]"].drop("estimate").dropna().index.isin(["df"]).all()
    tolerance = 0.1 if cov == "wild" else 1e-9
    assert_allclose(table["std_error"][without.index], without["std_error"], rtol=tolerance)


def test_wild_errors_approach_hc2_and_give_way_to_it(schools):
    exact = hr.coefficients(schools)
    drawn = hr.coefficients(schools, "wild", replicates=40_000)
    assert_allclose(drawn["std_error"], exact["std_error"], rtol=0.01)
    assert drawn.attrs == {"replicates": 40_000}
    limit = hr.coefficients(schools, "wild", bootstrap_rows=10)
    pd.testing.assert_frame_equal(limit, exact)
    assert limit.attrs == {"replicates": 0}


def test_the_seed_fixes_the_wild_bootstrap(engel):
    first, again, other = (hr.coefficients(engel, "wild", seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    "options", [{"cov": "hc3"}, {"level": 95}, {"cov": "wild", "replicates": 1}]
)
def test_bad_options_are_refused(engel, options):
    with pytest.raises(hr.InputError):
        hr.coefficients(engel, **options)


@pytest.mark.parametrize("offset", [0, 1e7])
@pytest.mark.parametrize("cov", ["HC0", "HC2", "HC5m", "wild", "bootstrap", "weighted"])
def test_rounding_error_in_constant_groups_is_no_evidence(cov, offset):
    frame = pd.DataFrame({"g": np.repeat(list("abc"), 30), "y": [0] * 60 + [1, 2, 3] * 10})
    model = hr.ols("y ~ g", frame.assign(y=frame.y + offset))
    ways = {
        "bootstrap": lambda: hr.wild_bootstrap(model, replicates=99),
        "weighted": lambda: hr.coefficients(hr.fit_variance(model, "log_spline").weighted, "HC3"),
    }
    with pytest.warns(hr.HetreportWarning, match=r"g\[T.b\]': the rows .* no spread"):
        table = ways.get(cov, lambda: hr.coefficients(model, cov))()
    inferred = table[["std_error", "pvalue", "lower", "upper"]].to_numpy()
    assert np.isnan(inferred[:2]).all()
    assert np.isfinite(inferred[2]).all()
    assert hr.coefficients(model, "classical").notna().all(axis=None)


def test_a_tiny_but_real_spread_keeps_its_standard_error():
    frame = simulated(90, lambda f: np.where(f.group == "c", 1, 1e-14))
    frame["y"] -= 1 + frame.x1 - 0.5 * frame.x2
    assert 0 < hr.coefficients(hr.ols("y ~ group", frame)).std_error.iloc[1] < 1e-7


def test_hc2_errors_agree_with_statsmodels():
    data = simulated()
    peer = smf.ols(FORMULA, data).fit(cov_type="HC2").bse
    assert_allclose(hr.coefficients(hr.ols(FORMULA, data)).std_error[peer.index], peer)
