"""`y ~ x | firm` against the same model with dummies, whose methods have their own tests."""

import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.inference.covariance import ESTIMATORS
from hetreport.numerics.hadamard import expected_squares, solve_squares_covariance, squared_norms

pytestmark = pytest.mark.filterwarnings("ignore::hetreport.errors.HetreportWarning")


def panel(firms=70, years=6, seed=0):
    """Unbalanced, in no order, with some firms of one row and weights far apart."""
    rng = np.random.default_rng(seed)
    firm, year = np.divmod(np.arange(firms * years), years)
    data = pd.DataFrame({"firm": firm, "year": 2000 + year, "industry": firm % 9})
    data["x"] = rng.uniform(0, 3, len(data)) + rng.uniform(0, 1, firms)[firm]
    data["kind"] = rng.choice(list("abc"), len(data))
    data["town"] = rng.integers(40, size=len(data))
    data["w"] = np.exp(rng.normal(0, 1.2, len(data)))
    data["y"] = (
        5 * rng.normal(size=firms)[firm] + data.x + (1 + data.x) * rng.normal(size=len(data))
    )
    kept = np.where(firm < 3, year == 0, rng.random(len(data)) < 0.9)
    return data[kept].sample(frac=1, random_state=1)


def both(effects="firm", data=None, **options):
    data = panel() if data is None else data
    dummies = " + ".join(f"C({name})" for name in effects.split(" + "))
    return (
        hr.ols(f"y ~ x + kind | {effects}", data, **options),
        hr.ols(f"y ~ x + kind + {dummies}", data, **options),
    )


def assert_same(ours, theirs):
    slopes = [name for name in ours.index if name.startswith(("x", "kind"))]
    assert np.isfinite(theirs.loc[slopes].drop(columns="df")).all(axis=None)
    np.testing.assert_allclose(ours.loc[slopes], theirs.loc[slopes], rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("effects", ["firm", "year + firm"])
def test_the_fit_and_its_errors_are_those_of_the_dummies(effects, weights):
    ours, theirs = both(effects, weights=weights)
    assert ours.df_residual == theirs.df_residual
    assert not ours.aliased
    assert not any("firm" in name for name in ours.columns)
    for name in ("residuals", "leverage", "fitted", "r_squared"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-10)
    for cov in (*ESTIMATORS, "wild"):
        assert_same(hr.coefficients(ours, cov), hr.coefficients(theirs, cov))
    assert_same(*(hr.wald_tests(x, terms=["kind"]) for x in (ours, theirs)))


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("cluster", ["firm", "industry", "year", "town", ["firm", "year"]])
def test_clusters_may_hold_the_groups_or_cut_through_them(cluster, weights):
    ours, theirs = both("firm + year", cluster=cluster, weights=weights)
    for cov in ("CR0", "CR1", "CR2", "CR3", "wild"):
        assert_same(*(hr.coefficients(x, cov, replicates=39) for x in (ours, theirs)))
    assert_same(*(hr.wald_tests(x, terms=["kind"]) for x in (ours, theirs)))


def test_many_small_clusters_across_the_groups():
    data = panel()
    data["pair"] = np.arange(len(data)) // 2
    ours, theirs = both(data=data, cluster="pair")
    assert_same(hr.coefficients(ours), hr.coefficients(theirs))
    assert_same(*(hr.wald_tests(x, terms=["kind"]) for x in (ours, theirs)))


def test_errors_and_tests_along_the_time():
    ours, theirs = both(data=panel(8, 40), time="year")
    for cov in ("newey_west", "driscoll_kraay", "EWC"):
        assert_same(hr.coefficients(ours, cov), hr.coefficients(theirs, cov))
    ours, theirs = both(time="row_order")
    pd.testing.assert_frame_equal(*(hr.check_dependence(x).table for x in (ours, theirs)))


@pytest.mark.parametrize("dense_rows", [0, 1_000])
def test_products_with_the_squared_residual_maker(dense_rows):
    ours, theirs = (x.projection for x in both(weights="w"))
    columns = np.random.default_rng(0).uniform(1, 2, (len(ours.q), 2))
    for method in (expected_squares, squared_norms, type(ours).squared_form):
        np.testing.assert_allclose(method(ours, columns), method(theirs, columns), atol=1e-9)
    ours, theirs = (x.projection for x in both(data=panel(12, 9)))
    columns, rows = columns[: len(ours.q)], ours.free
    found = solve_squares_covariance(ours, columns[:, 0], rows, columns[rows], dense_rows)
    expected = solve_squares_covariance(theirs, columns[:, 0], rows, columns[rows])
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("goldfeld_quandt", {"by": "x"}),
        ("szroeter", {"by": "x"}),
        ("evans_king_gls", {"by": "x"}),
        ("anscombe", {"studentize": False}),
        ("bickel", {"robust": True}),
        ("verbyla", {"on": "x"}),
        ("simonoff_tsai_mplr", {"on": "x"}),
    ],
)
def test_the_battery(name, options):
    data = panel(40).assign(y=lambda d: np.random.default_rng(3).normal(size=len(d)))
    ours, theirs = (hr.run_test(name, x, **options) for x in both(data=data, weights="sqrt(w)"))
    assert (ours.statistic, ours.pvalue) == pytest.approx((theirs.statistic, theirs.pvalue), 1e-6)


def test_a_test_that_needs_the_dummies_says_so():
    model = hr.ols("y ~ x | firm", panel(150, 3))
    with pytest.raises(hr.NotApplicable, match="column for each absorbed group, and 150 groups"):
        hr.blus_residuals(model)


def test_an_alvm_and_its_predictions():
    data = panel()
    ours, theirs = (hr.fit_variance(x, "linear", on="x") for x in both(data=data, weights="w"))
    np.testing.assert_allclose(ours.variances, theirs.variances, rtol=1e-8)
    assert_same(ours.coefficients(), theirs.coefficients())
    new = data.iloc[:20].assign(x=1.5)
    np.testing.assert_allclose(ours.prediction_intervals(new), theirs.prediction_intervals(new))
    with pytest.raises(hr.InputError, match="does not know: 999"):
        ours.prediction_intervals(new.assign(firm=999))


def test_other_libraries_get_the_dummies():
    ours, theirs = both()
    response, matrix, _ = ours.arrays()
    fitted = matrix @ np.linalg.lstsq(matrix, response)[0]
    np.testing.assert_allclose(fitted, theirs.fitted)


@pytest.mark.parametrize("spelling", ["industry:year", "industry^year", "C(industry):factor(year)"])
def test_cells(spelling):
    data = panel().assign(cell=lambda d: d.industry * 10_000 + d.year)
    ours, theirs = (hr.ols(f"y ~ x | {x}", data) for x in (spelling, "cell"))
    np.testing.assert_allclose(ours.residuals, theirs.residuals, atol=1e-10)


def test_what_the_groups_determine_is_named_whatever_its_size():
    data = panel().assign(size=lambda d: 1e9 + d.firm**2, big=lambda d: 1e7 * d.firm + d.x)
    model = hr.ols("y ~ 0 + big + size + kind | firm", data)
    assert (model.columns, model.aliased) == (["big", "kind[T.b]", "kind[T.c]"], ["size"])
    np.testing.assert_allclose(model.estimates, both()[0].estimates, rtol=1e-5)


def test_rows_without_a_group_are_left_out_and_lone_ones_counted():
    data = panel()
    lone = int((data.firm.value_counts() == 1).sum())
    data.loc[data.firm == 30, "firm"] = np.nan
    model = hr.ols("y ~ . | firm", data[["y", "x", "firm"]])
    assert model.columns == ["x"]
    assert [item.subject for item in model.design.dropped] == ["firm"]
    assert f"{lone} groups" in model.design.notes[-1].text


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ x + (1 | firm)", "random effects"),
        ("y ~ (x | firm)", "random effects"),
        ("y ~ x | firm | year", "bar where none can stand"),
        ("y ~ x | w", "instruments are not supported"),
        ("y ~ x + kind | town + kind", "both before and after"),
        ("y ~ x | y", "both before and after"),
        ("y ~ x | firm * year", "cannot be absorbed"),
        ("y ~ x | firm - 1", "cannot be absorbed"),
        ("y ~ x | 1", "cannot be absorbed"),
        ("y ~ x | frim", "firm"),
        ("y ~ industry | firm", "No covariate varies within"),
    ],
)
def test_what_cannot_be_absorbed_is_refused(formula, message):
    with pytest.raises(hr.InputError, match=message):
        hr.ols(formula, panel())


def test_many_dummies_are_told_how_to_be_absorbed():
    (note,) = hr.ols("y ~ x + C(firm) + kind", panel(220, 3)).design.notes
    assert note.warning
    assert "'y ~ x + kind | C(firm)'" in note.text
    with pytest.raises(hr.InputError, match=r"absorbed after a bar, as in 'y ~ x \| C\(firm\)'"):
        hr.ols("y ~ x + C(firm)", panel(2_100, 3))
