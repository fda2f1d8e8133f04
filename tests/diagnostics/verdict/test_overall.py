from argparse import Namespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hetreport as hr
from benchmarks.verdict_designs import Case, follows_the_mean, many_levels, rare_levels, uniform
from tests.samples import FORMULA, simulated


@pytest.mark.parametrize(
    ("case", "low", "high"),
    [
        (Case(100, uniform()), 1, 9),
        (Case(100, uniform(), errors="lognormal"), 1, 11),
        (Case(100, many_levels(33), errors="lognormal"), 0, 11),
        (Case(100, uniform(), lambda f: (1 + f.x1 / 2) ** 2), 52, 100),
        (Case(100, uniform(), lambda f: 1 + 1.33 * (f.x1 - 1.5) ** 2), 38, 100),
        (Case(100, uniform(), lambda f: np.exp(0.4 * f.sum(axis=1))), 60, 100),
        (Case(100, uniform(10), follows_the_mean), 64, 100),
        (Case(100, rare_levels, lambda f: (1 + f.x1 / 2) ** 2), 40, 100),
    ],
    ids=[
        "size",
        "skewed",
        "small groups",
        "trend",
        "U",
        "follows the mean",
        "of ten",
        "rare levels",
    ],
)
def test_percentage_rejected(case, low, high):
    def rejects(model, seed):
        return [hr.verdict(model, permutations=99, seed=seed).heteroskedastic]

    assert low <= case.rates(rejects, 150, Namespace(seed=1, jobs=1))[0] <= high


def test_known_cases_are_found(engel, schools, cps):
    assert all(hr.verdict(model).pvalue < 0.01 for model in (engel, schools, cps))
    assert "is not constant" in repr(hr.verdict(engel))


@pytest.mark.parametrize("permuted_rows", [100, 5000])
def test_units_and_names_change_nothing(permuted_rows):
    frame = simulated(150, lambda f: 1 + f.x1 / 4)
    moved = frame.assign(y=1e-8 * (frame.y + 50), z=1e8 * frame.x1 + 7, x2=frame.x2 / 9)
    first, second = (
        hr.verdict(model, permuted_rows=permuted_rows).table.pvalue.tolist()
        for model in (hr.ols(FORMULA, frame), hr.ols("y ~ z + x2 + group", moved))
    )
    assert first == second


def test_the_right_weights_remove_the_finding():
    frame = simulated(300, lambda f: np.exp(f.x1))
    assert hr.verdict(hr.ols(FORMULA, frame)).heteroskedastic
    assert not hr.verdict(hr.ols(FORMULA, frame, weights="exp(-x1)")).heteroskedastic


def test_the_approximate_form_says_so_and_agrees_with_the_exact_one():
    model = hr.ols(FORMULA, simulated(2000, lambda f: 1 + f.x1 / 20))
    exact, approximate = hr.verdict(model), hr.verdict(model, permuted_rows=400)
    assert (exact.approximate, approximate.approximate) == (False, True)
    assert "approximate" in repr(approximate)
    assert approximate.table.pvalue.tolist() == pytest.approx(exact.table.pvalue.tolist(), abs=0.06)


def test_two_large_groups_give_the_pvalue_of_a_t_test_on_the_squares():
    model = hr.ols("y ~ high", simulated(1000, seed=3).eval("high = x1 > 1.5"))
    sizes, high = model.residuals**2, model.covariate("high").values == 1
    expected = stats.ttest_ind(sizes[high], sizes[~high]).pvalue
    assert hr.verdict(model).pvalue == pytest.approx(expected, abs=0.05)


def test_the_table_says_when_the_fitted_values_are_the_evidence():
    case = Case(300, uniform(10), lambda frame: follows_the_mean(frame) ** 0.6)
    model = next(case.models(np.random.default_rng(0), 1))
    table = hr.verdict(model).table
    assert table.score[table.pvalue.idxmin()] == "fitted"
    assert "fitted" not in hr.verdict(model, on=["x1", "x2"]).table.score.tolist()


@pytest.mark.parametrize("rows", [2_000, 20_000])
def test_longer_tails_in_one_group_are_no_change_of_variance(rows):
    """The errors are the quantiles of their laws, so the variances are equal without noise."""
    places = (np.arange(rows) + 0.5) / rows
    errors = [law.ppf(places) / law.ppf(places).std() for law in (stats.norm, stats.laplace)]
    frame = pd.DataFrame({"y": np.concatenate(errors), "group": np.repeat(["a", "b"], rows)})
    model = hr.ols("y ~ group", frame)
    assert hr.verdict(model, permutations=99).pvalue > 0.3
    assert hr.identify_covariates(model, permutations=99).table.pvalue["group"] > 0.3


def test_residuals_of_one_size_are_no_evidence():
    frame = pd.DataFrame({"y": [1, -1] * 10, "group": ["a"] * 10 + ["b"] * 10})
    assert hr.verdict(hr.ols("y ~ group", frame)).pvalue == 1


def test_data_that_cannot_tell_are_refused():
    with pytest.raises(hr.NotApplicable, match="at least 7 rows"):
        hr.verdict(hr.ols("y ~ x1", simulated(6)))
    with pytest.raises(hr.NotApplicable, match="fitted exactly"):
        hr.verdict(hr.ols("y ~ first", simulated().assign(first=np.arange(100) == 0)))


@pytest.mark.parametrize("method", [hr.verdict, hr.identify_covariates])
@pytest.mark.parametrize(
    "option", [{"alpha": 1e-5}, {"alpha": 1}, {"permuted_rows": 5}, {"seed": -1}]
)
def test_bad_options_are_refused(engel, method, option):
    with pytest.raises(hr.InputError, match=next(iter(option))):
        method(engel, **option)
