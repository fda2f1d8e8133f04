import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import hetreport as hr
from hetreport.inference.dependent import DEPENDENT
from hetreport.inference.recommendation import Reweighted
from tests.inference.dense import Dense, errors_of, panel, together

DATA = panel()
MANY = panel([1, 2, 3, 7] * 8)


def errors(model, cov, **options):
    return hr.coefficients(model, cov, **options)["std_error"]


def series(rows=90):
    return panel([rows]).drop(columns="firm")


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("data", [DATA, MANY, panel([30, 20, 25])])
def test_clustered_errors_follow_their_formulas(data, weights):
    model = hr.ols("y ~ x + z + kind", data, cluster="firm", weights=weights)
    dense, firm, count = Dense(model), data["firm"].to_numpy(), data["firm"].nunique()
    assert_allclose(errors(model, "CR0"), errors_of(dense.clustered(firm, 0)))
    table = hr.coefficients(model)
    assert_allclose(table["std_error"], errors_of(dense.clustered(firm, 0.5)))
    assert_allclose(table["df"], [dense.freedom(firm, [j]) for j in range(5)])
    moves = [
        np.linalg.lstsq(dense.x[firm != g], dense.y[firm != g])[0] - model.estimates
        for g in range(count)
    ]
    assert_allclose(errors(model, "CR3") ** 2, np.square(moves).sum(axis=0) * (1 - 1 / count))


@pytest.mark.parametrize("cluster", [["firm"], ["firm", "year"]])
def test_cr1_agrees_with_statsmodels(cluster):
    groups = DATA[cluster].to_numpy().squeeze()
    theirs = smf.ols("y ~ x", DATA).fit(cov_type="cluster", cov_kwds={"groups": groups}, use_t=True)
    ours = hr.coefficients(hr.ols("y ~ x", DATA, cluster=cluster), "CR1")
    assert_allclose(ours[["std_error", "pvalue"]].T, [theirs.bse, theirs.pvalues])


def test_two_ways_are_never_less_cautious_than_one():
    lowered = 0
    for seed in range(6):
        data = panel([6] * 6, seed)
        ways = [hr.coefficients(hr.ols("y ~ x", data, cluster=name)) for name in ("firm", "year")]
        model = hr.ols("y ~ x", data, cluster=["year", "firm"])
        first, second = (table["std_error"] ** 2 for table in ways)
        both = first + second - errors(model, "HC2") ** 2
        table = hr.coefficients(model)
        assert_allclose(table["std_error"] ** 2, np.max([both, first, second], axis=0))
        assert_allclose(table["df"], np.minimum(ways[0]["df"], ways[1]["df"]))
        lowered += (both < np.maximum(first, second)).any()
    assert lowered


def test_a_negative_two_way_variance_gives_way():
    firm, year = np.divmod(np.arange(16), 4)
    data = pd.DataFrame({"firm": firm, "year": year, "y": (-1.0) ** (firm + year) + firm / 10})
    both, one = (hr.ols("y ~ 1", data, cluster=x) for x in (["firm", "year"], "firm"))
    assert_allclose(errors(both, "CR1"), errors(one, "CR1"))


def test_nested_ways_are_the_coarser_one():
    data = MANY.assign(state=MANY["firm"] // 4)
    both, one = (hr.ols("y ~ x", data, cluster=x) for x in (["firm", "state"], "state"))
    assert_allclose(hr.coefficients(both, "CR1"), hr.coefficients(one, "CR1"))


def test_clusters_of_one_row_give_hc2():
    alone = hr.ols("y ~ x + kind", DATA.reset_index(), cluster="index")
    for table in (hr.coefficients, hr.wald_tests):
        assert_allclose(table(alone), table(hr.ols("y ~ x + kind", DATA)))


def test_the_clusters_own_dummies_have_no_error_and_harm_no_other():
    model = hr.ols("y ~ x + C(firm)", DATA, cluster="firm")
    dense, firm, slope = Dense(model), DATA["firm"].to_numpy(), model.columns.index("x")
    with pytest.warns(hr.HetreportWarning, match="single value of 'firm'.*CR2.*undefined"):
        table = hr.coefficients(model)
    assert table["std_error"].dropna().index.tolist() == ["x"]
    expected = [dense.clustered(firm, 0.5)[slope, slope] ** 0.5, dense.freedom(firm, [slope])]
    assert_allclose(table.loc["x", ["std_error", "df"]], expected)
    with pytest.warns(hr.HetreportWarning, match="CR1 standard error is too small"):
        hr.coefficients(model, "CR1")
    assert hr.wald_tests(model).loc["C(firm)"].isna().tolist() == [True, False, True, True]


def test_a_cluster_with_leverage_near_one_keeps_its_digits():
    data = MANY.assign(x=MANY["x"] * np.where(MANY["firm"] == 3, 3e3, 1))
    model = hr.ols("y ~ x", data, cluster="firm")
    expected = Dense(model).freedom(data["firm"].to_numpy(), [1])
    assert hr.coefficients(model).loc["x", "df"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("data", [DATA, MANY])
@pytest.mark.parametrize("formula", ["y ~ x + kind", "y ~ poly(x, 4) + poly(z, 4) + kind"])
def test_the_joint_test_is_hotellings(data, formula):
    model = hr.ols(formula, data, cluster="firm")
    dense, firm, both = Dense(model), data["firm"].to_numpy(), [-2, -1]
    wald = model.estimates[both] @ np.linalg.solve(
        dense.clustered(firm, 0.5)[-2:, -2:], model.estimates[both]
    )
    freedom = dense.freedom(firm, both)
    statistic = wald * (freedom - 1) / (2 * freedom)
    expected = [statistic, 2, freedom - 1, stats.f.sf(statistic, 2, freedom - 1)]
    assert_allclose(hr.wald_tests(model, terms=["kind"]).loc["kind"], expected)


@pytest.mark.parametrize("cov", DEPENDENT)
@pytest.mark.parametrize("cluster", ["firm", ["firm", "kind"]])
def test_a_joint_test_of_one_column_is_its_t_test_in_any_order_and_units(cov, cluster):
    model = hr.ols("y ~ x + z", DATA, cluster=cluster, time="year")
    table = hr.coefficients(model, cov)
    joint = hr.wald_tests(model, cov, terms=["x"])
    assert joint["pvalue"].item() == pytest.approx(table.loc["x", "pvalue"])
    other = DATA[::-1].assign(x=DATA["x"] * 1e9, firm="f" + (20 - DATA["firm"]).astype(str))
    again = hr.coefficients(hr.ols("y ~ x + z", other, cluster=cluster, time="year"), cov)
    assert_allclose(again["pvalue"], table["pvalue"])


@pytest.mark.parametrize("cov", ["CR1", "CR2", "EWC"])
def test_more_coefficients_than_clusters_or_cosines_have_no_joint_test(cov):
    model = hr.ols("y ~ poly(x, 4)", panel([12] * 4), cluster="firm", time="year")
    assert hr.wald_tests(model, cov)["pvalue"].isna().all()


@pytest.mark.parametrize("lags", [0, 1, 5, 20])
def test_the_kernels_of_a_panel(lags):
    data = pd.concat([DATA.drop(index=range(9)), DATA[20:25]])  # with holes and repeats
    data = pd.concat([data, DATA[DATA["firm"] == 6]], ignore_index=True)
    model, year = hr.ols("y ~ x", data, cluster="firm", time="year"), data["year"].to_numpy()
    dense, rows = Dense(model), len(data)
    bartlett = np.maximum(1 - np.abs(year[:, None] - year) / (lags + 1), 0)
    assert_allclose(
        errors(model, "driscoll_kraay", lags=lags), errors_of(dense.covariance(bartlett))
    )
    within = dense.covariance(bartlett * together(data["firm"])) * rows / (rows - 2)
    assert_allclose(errors(model, "newey_west", lags=lags), errors_of(within))


def test_newey_west_agrees_with_statsmodels_across_a_gap():
    data = series().query("not 2030 < year < 2040")
    options = {"maxlags": 3, "use_correction": True}
    theirs = smf.ols("y ~ x", data.sort_values("year")).fit(cov_type="HAC", cov_kwds=options)
    assert_allclose(errors(hr.ols("y ~ x", data, time="year"), "newey_west"), theirs.bse)


@pytest.mark.parametrize(("rows", "count"), [(90, 8), (125, 10)])
def test_a_series_gets_the_equal_weighted_cosines(rows, count):
    data = series(rows)
    model = hr.ols("y ~ x + kind", data, time="year")
    angles = np.outer(data["year"] - 2000 + 0.5, np.arange(1, count + 1)) * np.pi / rows
    covariance = Dense(model).covariance(2 * np.cos(angles) @ np.cos(angles).T / count)
    table = hr.coefficients(model)
    assert_allclose(table["std_error"], errors_of(covariance))
    assert (table["df"] == count).all()
    wald = model.estimates[2:] @ np.linalg.solve(covariance[2:, 2:], model.estimates[2:])
    pvalue = stats.f.sf(wald * (count - 1) / (2 * count), 2, count - 1)
    assert hr.wald_tests(model)["pvalue"].item() == pytest.approx(pvalue)


def test_estimated_weights_get_the_jackknife_on_satterthwaites_degrees():
    model = hr.ols("y ~ x", DATA, cluster="firm", weights="w")
    table = hr.coefficients(Reweighted(model.design))
    assert_allclose(table["std_error"], errors(model, "CR3"))
    assert_allclose(table["df"], hr.coefficients(model)["df"])


@pytest.mark.parametrize(
    ("declared", "options", "message"),
    [
        ({}, {"cov": "CR2"}, "each row's cluster.*--cluster"),
        ({"cluster": "firm"}, {"cov": "EWC"}, "each row's time"),
        ({"time": "year"}, {"lags": 2}, "lags belong to .* not to 'EWC'"),
        ({"time": "year"}, {"cov": "newey_west", "lags": 21}, "from 0 to 20"),
        ({"time": "year"}, {"cov": "newey-west"}, "Did you mean 'newey_west'"),
    ],
)
def test_an_estimator_that_cannot_apply_says_what_it_needs(declared, options, message):
    with pytest.raises(hr.InputError, match=message):
        hr.coefficients(hr.ols("y ~ x", DATA, **declared), **options)
