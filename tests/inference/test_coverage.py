import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import hetreport as hr
from hetreport.inference.coefficients import coefficient_table
from hetreport.inference.coverage import simulation
from hetreport.inference.coverage.errors import fitted_process
from hetreport.inference.recommendation import applicable
from tests.inference.dense import panel
from tests.samples import example

DATA = panel([6, 9, 4, 12, 7, 9, 3, 10])
LONG = panel([55] * 4)
MODELS = {
    "rows": lambda: hr.ols("y ~ x + z + kind", DATA),
    "weights": lambda: hr.ols("y ~ x + z", DATA, weights="w"),
    "survey": lambda: hr.ols("y ~ x", DATA, weights="w", weight_type="sampling", cluster="firm"),
    "absorbed": lambda: hr.ols("y ~ x | firm", DATA),
    "three clusters": lambda: hr.ols("y ~ x + z", DATA, cluster="kind"),
    "two ways": lambda: hr.ols("y ~ x + z", DATA, cluster=["firm", "year"]),
    "panel": lambda: hr.ols("y ~ x | firm", DATA, cluster="firm", time="year"),
    "crossed effects": lambda: hr.ols("y ~ x | year", LONG, cluster="firm"),
    "series": lambda: hr.ols("y ~ x + I(year > 50)", LONG[:55], time="year"),
    "periods": lambda: hr.ols("y ~ x + z", LONG, time="year"),
}


def process_of(model, variances=None):
    variances = np.ones(model.nobs) if variances is None else variances
    return fitted_process(model.studied, variances, empirical=True, rng=np.random.default_rng(0))


def refitted(model, errors, name):
    """The table of a model whose true coefficients are zero."""
    return coefficient_table(model.with_response(errors), name, 0.95)


@pytest.mark.parametrize("reused", [False, True])
@pytest.mark.parametrize("case", MODELS)
def test_each_sample_gets_the_interval_that_a_refit_gives(case, reused, monkeypatch):
    monkeypatch.setattr(simulation, "_WHOLE_WORK", 0 if reused else 10**9)
    model = MODELS[case]()
    process = process_of(model, np.linspace(1, 9, model.nobs))
    names = applicable(model)
    freedom = pd.DataFrame({x: coefficient_table(model, x, 0.95)["df"] for x in names}).T
    outcomes = simulation._Trial(model, process, freedom, 0.95).run(3, np.random.default_rng(1))
    for sample, errors in enumerate(process.draw(3, np.random.default_rng(1)).T):
        for index, name in enumerate(names):
            table = refitted(model, errors, name)
            known = table["std_error"].notna().to_numpy()
            margins = (table["upper"] - table["estimate"])[known]
            assert_allclose(outcomes.margins[index, known, sample], margins, 1e-6, err_msg=name)
            if not reused:
                covers = (table["lower"] <= 0) & (table["upper"] >= 0)
                assert_allclose(outcomes.covered[index, known, sample], covers[known])


@pytest.mark.parametrize("case", ["two ways", "panel", "series", "periods"])
def test_errors_have_the_covariance_that_the_process_states(case):
    model = MODELS[case]()
    process = process_of(model, np.linspace(1, 4, model.nobs))
    stated = process.covariance_times(np.eye(model.nobs))
    assert_allclose(np.diag(stated), process.deviations**2)
    assert_allclose(np.cov(process.draw(20_000, np.random.default_rng(0))), stated, atol=0.08)


def dense_coverage(x, root, samples=20_000):
    """Classical, HC0 and HC3 intervals by the textbook, for normal errors root @ z."""
    errors = root @ np.random.default_rng(5).standard_normal((len(x), samples))
    estimator = np.linalg.pinv(x)
    hat, df = x @ estimator, len(x) - x.shape[1]
    squares = (errors - hat @ errors) ** 2
    guesses = {
        "classical": np.ones_like(squares) * squares.sum(axis=0) / df,
        "HC0": squares,
        "HC3": squares / (1 - np.diag(hat))[:, None] ** 2,
    }
    quantile = stats.t.ppf(0.975, df)
    return pd.DataFrame(
        {
            name: np.mean(np.abs(estimator @ errors) <= quantile * (estimator**2 @ guess) ** 0.5, 1)
            for name, guess in guesses.items()
        }
    ).T


@pytest.mark.parametrize("whole_work", [0, 10**9])
def test_coverage_agrees_with_a_dense_simulation(whole_work, monkeypatch):
    monkeypatch.setattr(simulation, "_WHOLE_WORK", whole_work)
    monkeypatch.setattr(simulation, "_WORK_FOR_EACH", 10**9)
    model = hr.ols("foodexp ~ income", example("engel"))
    x = model.arrays()[1].to_numpy()
    expected = dense_coverage(x, np.diag(x[:, 1] ** 1.3))
    found = hr.coverage(model, x[:, 1] ** 2.6, errors="normal", samples=20_000)
    assert_allclose(found.loc[expected.index], expected, atol=0.012)
    assert (found.attrs["drawn"] == 20_000) == bool(whole_work)


def test_the_classical_interval_is_exact_for_constant_normal_errors():
    found = hr.coverage(MODELS["absorbed"](), np.ones(len(DATA)), errors="normal", level=0.8)
    assert_allclose(found.loc["classical"], 0.8, atol=0.02)
    assert found.attrs["widths"]["x"]["classical"] == pytest.approx(1, abs=0.03)
    assert found.attrs["std_error"]["x"]["classical"] == pytest.approx(0.0063, abs=0.0003)


def test_the_law_of_the_residuals_counts():
    """The t interval of a small, skewed sample's mean is known to cover too seldom."""
    model = hr.ols("y ~ 1", {"y": stats.lognorm.ppf(np.arange(0.5, 15) / 15, 1.2)})
    assert hr.coverage(model).loc["classical"].item() < 0.9
    assert hr.coverage(model, errors="normal").loc["classical"].item() > 0.94


def correlated_panel(firms, years, lasting, autocorrelation):
    rng = np.random.default_rng(3)
    within = lasting + (1 - lasting) * linalg.toeplitz(autocorrelation ** np.arange(years))
    root = np.linalg.cholesky(within)
    x, y = (rng.standard_normal((2, firms, years)) @ root.T).reshape(2, -1)
    firm, year = np.divmod(np.arange(firms * years), years)
    return pd.DataFrame({"x": x, "y": y, "firm": firm, "year": year}), root


@pytest.mark.parametrize(
    ("formula", "shape", "truth", "declared"),
    [
        ("y ~ x", (400, 6), (0.4, 0), {"cluster": "firm"}),
        ("y ~ x", (1, 1000), (0, 0.7), {"time": "year"}),
        ("y ~ x", (600, 8), (0.4, 0.5), {"cluster": "firm", "time": "year"}),
        # The residuals' own autocorrelation is about 0.2 here (Nickell's bias).
        ("y ~ x | firm", (600, 5), (0, 0.6), {"cluster": "firm", "time": "year"}),
    ],
)
def test_the_correlation_is_recovered(formula, shape, truth, declared):
    data, _ = correlated_panel(*shape, *truth)
    process = process_of(hr.ols(formula, data.sample(frac=1, random_state=0), **declared))
    assert_allclose([process.cluster_correlation, process.autocorrelation or 0], truth, atol=0.09)


def test_clusters_agree_with_a_dense_simulation_of_their_fitted_correlation():
    data, _ = correlated_panel(25, 8, 0.5, 0)
    model = hr.ols("y ~ x", data, cluster="firm")
    share = process_of(model).cluster_correlation
    root = np.kron(np.eye(25), np.linalg.cholesky(share + (1 - share) * np.eye(8)))
    expected = dense_coverage(model.arrays()[1].to_numpy(), root)
    found = hr.coverage(model, np.ones(200), errors="normal")
    assert_allclose(found.loc[expected.index], expected, atol=0.025)
    assert found.loc["classical", "x"] < 0.8 < 0.93 < found.loc["CR2", "x"]


def test_large_data_need_few_samples():
    x = np.random.default_rng(0).standard_normal(50_000)
    model = hr.ols("y ~ x", {"x": x, "y": np.random.default_rng(1).standard_normal(len(x))})
    found = hr.coverage(model, 1 + x**2)
    # The slope's variance is E[x²(1 + x²)] = 4, where the classical formula has E[1 + x²] = 2.
    expected = [2 * stats.norm.cdf(1.96 / 2**0.5) - 1, 0.95]
    assert_allclose(found.loc[["classical", "HC2"], "x"], expected, atol=0.01)
    assert found.attrs["drawn"] <= 64


def test_it_is_seeded_and_ignores_units_and_names():
    data = example("engel")
    found = hr.coverage(hr.ols("foodexp ~ income", data), samples=500)
    other = pd.DataFrame({"a": data.foodexp * 1e6, "b": data.income / 1e3})
    assert_allclose(hr.coverage(hr.ols("a ~ b", other), samples=500), found, atol=0.0021)
    assert not found.equals(hr.coverage(hr.ols("foodexp ~ income", data), samples=500, seed=1))


def test_a_coefficient_without_an_error_has_no_coverage():
    model = hr.ols("y ~ x + lone", DATA.assign(lone=np.arange(len(DATA)) == 0))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        found = hr.coverage(model, np.ones(len(DATA)), samples=200)
    assert found.loc["HC2"].isna().tolist() == [False, False, True]
    assert found.loc["classical"].notna().all()


def test_variances_are_matched_by_label():
    model = MODELS["rows"]()
    variances = np.exp(DATA["x"])
    expected = hr.coverage(model, variances.to_numpy(), samples=200)
    assert hr.coverage(model, variances[::-1], samples=200).equals(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variances": [1, 2]}, "one value for each of the 60 rows"),
        ({"variances": np.zeros(60)}, "positive and finite"),
        ({"variances": "auto"}, "a fit from fit_variance"),
        ({"variances": pd.Series(1.0, range(1, 61))}, "label of each row"),
        ({"errors": "t"}, "law of the errors"),
        ({"samples": 5}, "samples must be"),
        ({"level": 95}, "level must lie"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(hr.InputError, match=message):
        hr.coverage(MODELS["rows"](), **options)


@pytest.mark.parametrize(("cluster", "kind"), [(None, "HC"), ("firm", "CR")])
def test_the_jackknife_can_have_bell_mccaffrey_degrees_of_freedom(cluster, kind):
    model = hr.ols("y ~ x + z", DATA, cluster=cluster)
    table = hr.coefficients(model, f"{kind}3_BM")
    assert_allclose(table["std_error"], hr.coefficients(model, f"{kind}3")["std_error"])
    assert_allclose(table["df"], hr.coefficients(model, f"{kind}2")["df"])
    test = hr.wald_tests(model, f"{kind}3_BM", terms=["x"])
    assert test["pvalue"].item() == pytest.approx(table.loc["x", "pvalue"])


def test_clusters_that_are_seen_in_one_period_have_no_autocorrelation():
    model = hr.ols("y ~ x", DATA.assign(wave=DATA.firm % 3), cluster="firm", time="wave")
    assert process_of(model).autocorrelation is None
