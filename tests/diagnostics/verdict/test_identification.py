from argparse import Namespace

import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from benchmarks.verdict_designs import Case, many_levels, standardised
from tests.samples import FORMULA, simulated


@pytest.mark.parametrize(
    ("case", "least_found"),
    [
        (Case(200, standardised(), lambda f: 1 + f.x1**2), 82),
        (Case(200, standardised(0.7), lambda f: np.exp(0.8 * f.x1)), 90),
        (Case(200, standardised(0.7), lambda f: np.exp(3 * f.x1)), 95),
        (Case(100, many_levels(33), errors="lognormal"), 0),
    ],
    ids=["U", "neighbour", "steep", "small groups"],
)
def test_the_driver_is_found_and_the_others_are_spared(case, least_found):
    def selected(model, seed):
        return hr.identify_covariates(model, permutations=99, seed=seed).table.selected.tolist()

    driver, *others = case.rates(selected, 100, Namespace(seed=1, jobs=1))
    assert driver >= least_found
    assert max(others) <= 8


def test_a_neighbour_is_blamed_only_by_the_marginal_test():
    case = Case(600, standardised(0.7), lambda f: np.exp(f.x1))
    result = hr.identify_covariates(next(case.models(np.random.default_rng(0), 1)))
    assert result.selected == ["x1"]
    assert result.table.marginal_pvalue["x2"] < 0.01


def test_a_factor_a_polynomial_and_an_outside_candidate_each_count_as_one():
    frame = simulated(600, lambda f: np.exp(f.x2) * (1 + 4 * (f.group == "c")))
    model = hr.ols("y ~ x1 + I(x1**2) + group", frame)
    assert hr.identify_covariates(model).table.index.tolist() == ["x1", "group"]
    assert hr.identify_covariates(model, on=["x1", "x2", "group"]).selected == ["x2", "group"]


def test_an_interaction_does_not_hide_its_main_effect():
    model = hr.ols("y ~ x1 * group", simulated(300, lambda f: np.exp(f.x1)))
    assert hr.identify_covariates(model).selected == ["x1"]


def test_copies_of_a_covariate_cannot_be_told_apart():
    model = hr.ols(FORMULA, simulated(200, lambda f: np.exp(f.x1)).eval("twin = 2 * x1"))
    table = hr.identify_covariates(model, on=["x1", "twin"]).table
    assert table.df.tolist() == [0, 0]
    assert table.pvalue.isna().all()
    assert (table.marginal_pvalue < 0.01).all()


def test_units_and_the_coefficients_change_nothing():
    frame = simulated(200, lambda f: np.exp(f.x1))
    moved = frame.assign(y=1e8 * (frame.y - 9 * frame.x1), x1=1e-8 * frame.x1, x2=frame.x2 + 1e4)
    tables = (hr.identify_covariates(hr.ols(FORMULA, data)).table for data in (frame, moved))
    pd.testing.assert_frame_equal(*tables)


def test_the_approximate_form_says_so_and_agrees_with_the_exact_one():
    model = hr.ols(FORMULA, simulated(2000, lambda f: 1 + f.x1))
    exact, rough = hr.identify_covariates(model), hr.identify_covariates(model, permuted_rows=400)
    assert (exact.approximate, rough.approximate) == (False, True)
    assert rough.selected == exact.selected == ["x1"]
    assert rough.table.pvalue.tolist() == pytest.approx(exact.table.pvalue.tolist(), abs=0.06)


def test_a_group_without_any_spread_is_found():
    frame = simulated().assign(y=lambda f: f.y * (f.group != "a"))
    assert hr.identify_covariates(hr.ols("y ~ group", frame)).selected == ["group"]


def test_too_few_rows_are_refused():
    with pytest.raises(hr.NotApplicable, match="needs at least 9 rows"):
        hr.identify_covariates(hr.ols(FORMULA, simulated(8)))
