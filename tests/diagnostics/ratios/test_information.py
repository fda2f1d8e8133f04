from argparse import Namespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import hetreport as hr
from benchmarks.verdict_designs import Case, standardised
from hetreport.diagnostics.ratios.bootstrap import resistant_residuals
from hetreport.diagnostics.ratios.information import ratio_scores
from tests.samples import FORMULA, example, simulated


def hat(columns):
    centred = columns - columns.mean(axis=0)
    return np.diag(centred @ np.linalg.pinv(centred))


def textbook(weights, residuals):
    """The ratio of Lemma 1, and its z by the terms of (7)."""
    squares, rows = residuals**2 / np.mean(residuals**2), len(residuals)
    ratio = weights @ squares
    terms = (weights - ratio / rows) * (squares - 1) - (ratio - 1) / rows
    return pytest.approx([ratio, (ratio - 1) / np.linalg.norm(terms)])


def row(result, term):
    return result.table.loc[term, ["ratio", "z"]].tolist()


def test_a_ratio_is_the_sandwich_over_the_classical_variance(cps):
    peer = sm.OLS(cps.design.response, cps.design.encoded.matrix).fit()
    expected = (peer.HC0_se / peer.bse) ** 2 * peer.nobs / peer.df_resid
    assert_allclose(hr.information_ratios(cps).table.ratio, expected[1:])


def test_outside_candidates_sets_and_screening_follow_section_three():
    model, on = hr.ols("y ~ x1", simulated(variance=lambda f: 1 + f.x2)), ["x1", "x2", "group"]
    columns, residuals = model.covariates(on).matrix, model.residuals
    plain = hr.information_ratios(model, on=on)
    assert row(plain, "x2") == textbook(hat(columns) - hat(columns[:, [0, 2, 3]]), residuals)
    assert [plain.pooled_ratio, plain.pooled_z] == textbook(hat(columns) / 4, residuals)

    grouped = hr.information_ratios(model, on=on, sets={"rest": ["x2", "group"]})
    assert grouped.table.index.tolist() == ["x1", "rest"]
    assert row(grouped, "rest") == textbook((hat(columns) - hat(columns[:, :1])) / 3, residuals)

    others = sm.OLS(columns[:, 1:], sm.add_constant(columns[:, 0])).fit().resid
    screened = hr.information_ratios(model, on=on, screen=True)
    assert row(screened, "x1") == textbook(hat(columns) - hat(others), residuals)
    assert [screened.pooled_z, grouped.pooled_z] == pytest.approx([plain.pooled_z] * 2)


def test_a_batch_scores_each_column_of_residuals(cps):
    columns = cps.covariates().matrix
    pooled, each = ratio_scores(columns)(np.c_[cps.residuals[::-1], 7 * cps.residuals])
    result = hr.information_ratios(cps)
    assert pooled[1] == pytest.approx(result.pooled_z)
    assert_allclose(each[:, 1], result.table.z)


@pytest.mark.parametrize(
    ("variance", "published"),
    [(lambda f: 1.0, [6.3, 5.0, 1.3]), (lambda f: 1 + f.x1**2, [60.6, 91.9, 91.5])],
)
def test_the_papers_tables_1_and_3(variance, published):
    def outcomes(model, seed):
        result = hr.information_ratios(model)
        return [result.pooled_pvalue <= 0.05, result.hybrid_pvalue <= 0.05, "x1" in result.selected]

    found = Case(200, standardised(), variance).rates(outcomes, 200, Namespace(seed=1, jobs=1))
    shares = np.array(published) / 100
    assert (np.abs(found - published) < 300 * np.sqrt(shares * (1 - shares) / 200)).all()


def test_screening_uncovers_a_covariate_that_its_neighbour_masks():
    case = Case(400, standardised(0.97), lambda f: 1 + 3 * f.x1**2)
    model = next(case.models(np.random.default_rng(0), 1))
    assert "x1" not in hr.information_ratios(model).selected
    assert "x1" in hr.information_ratios(model, screen=True).selected


def test_a_covariate_whose_spread_follows_the_driver_is_doubtful():
    frame = simulated(3000, lambda f: np.exp(f.x1)).eval("fan = (x2 - 1.5) * exp(x1)")
    check = hr.information_ratios(hr.ols(FORMULA, frame), on=["x1", "fan"]).spread_check
    assert check.doubtful["fan"]
    check = hr.information_ratios(hr.ols(FORMULA, frame)).spread_check
    assert check.doubtful.to_dict() == {"x1": False}


def test_the_alternative_picks_the_tail():
    model = hr.ols(FORMULA, simulated(400, lambda f: np.exp(-((f.x1 - 1.5) ** 2))))
    up, down, both = (
        hr.information_ratios(model, alternative=side)
        for side in ("increasing", "decreasing", "two-sided")
    )
    assert (up.selected, down.selected) == ([], ["x1"])
    assert up.spread_check.empty
    assert both.table.pvalue["x1"] == pytest.approx(2 * down.table.pvalue["x1"])


def test_rows_that_are_fitted_exactly_change_nothing():
    frame = simulated()
    frame.loc[:7, "group"] = list("stuvwxyz")
    whole, rest = (hr.information_ratios(hr.ols(FORMULA, data)) for data in (frame, frame[8:]))
    assert whole.pooled_z == pytest.approx(rest.pooled_z)
    pd.testing.assert_frame_equal(whole.table, rest.table)


def test_a_balanced_dummy_says_nothing_and_equal_residuals_are_refused():
    frame = pd.DataFrame({"y": [1, -1] * 10, "group": ["a"] * 10 + ["b"] * 10})
    with pytest.raises(hr.NotApplicable, match="same size"):
        hr.information_ratios(hr.ols("y ~ group", frame))
    result = hr.information_ratios(hr.ols("y ~ group", frame.assign(y=frame.y * np.arange(20))))
    assert result.table.to_numpy().tolist() == [[1, 0, 0.5]]


@pytest.mark.parametrize(
    ("sets", "message"),
    [({"a": ["x9"]}, "x9"), ({"a": []}, "no column"), ({"x1": ["x2"]}, "name"), (["x1"], "map")],
)
def test_bad_sets_are_refused(sets, message):
    with pytest.raises(hr.InputError, match=message):
        hr.information_ratios(hr.ols(FORMULA, simulated()), sets=sets)


def test_the_bootstrap_finds_a_ratio_that_one_row_hides():
    model = hr.ols("foodexp ~ income", example("engel"))
    result = hr.information_ratios(model)
    assert (result.selected, result.picked) == ([], ["income"])
    assert result.bootstrap.pvalue == result.bootstrap.table.pvalue["income"] < 0.01
    weights = hat(model.covariates().matrix)
    excess, ratio = model.residuals**2 / np.mean(model.residuals**2) - 1, result.pooled_ratio
    terms = ((weights - ratio / 235) * excess - (ratio - 1) / 235) ** 2
    assert result.dominant.loc["income"].tolist() == pytest.approx(
        [137, 137, terms[137] / terms.sum()]
    )


@pytest.mark.parametrize("exact_rows", [0, 2000])
def test_the_bootstrap_agrees_with_a_dense_one_and_with_the_battery(exact_rows):
    model = hr.ols("y ~ x1 + x2", simulated(300, seed=3))
    found = hr.information_ratios(model, replicates=4999, exact_rows=exact_rows).bootstrap
    x = model.arrays()[1].to_numpy()
    errors = np.random.default_rng(0).choice(model.residuals, (300, 5000))
    squares = np.c_[model.residuals, errors - x @ np.linalg.pinv(x) @ errors] ** 2
    weights = hat(x[:, 1:]) - hat(x[:, 2:]), hat(x[:, 1:]) - hat(x[:, 1:2])
    ratios = weights @ (squares / squares.mean(axis=0))
    assert_allclose(found.table.pvalue, np.mean(ratios >= ratios[:, :1], axis=1), atol=0.03)
    assert (found.table.adjusted_pvalue >= found.table.pvalue).all()
    options = {"replicates": 4999, "exact_rows": exact_rows}
    battery = [hr.run_test(f"zhou_{x}", model, **options).pvalue for x in ("pooled", "hybrid")]
    assert [found.pooled_pvalue, found.hybrid_pvalue] == battery


def test_the_bootstrap_follows_the_alternative_and_not_the_order_or_the_units():
    frame = simulated(300, lambda f: np.exp(-((f.x1 - 1.5) ** 2)))
    model = hr.ols(FORMULA, frame)
    sides = ("increasing", "decreasing", "two-sided")
    found = [hr.information_ratios(model, alternative=side) for side in sides]
    assert ["x1" in each.picked for each in found] == [False, True, True]
    other = hr.information_ratios(hr.ols(FORMULA, frame.assign(y=frame.y * 1e6)[::-1]))
    assert_allclose(other.bootstrap.table, found[0].bootstrap.table)
    assert other.dominant.row.equals(found[0].dominant.row)


def test_a_report_has_one_pvalue_for_each_statistic():
    tests = ["zhou_pooled", "zhou_hybrid"]
    analysis = hr.analyze("foodexp ~ income", example("engel"), replicates=99, tests=tests)
    results = analysis.to_dict()
    ratios = results["covariates"]["ratios"]
    battery = {trial["name"]: trial["pvalue"] for trial in results["tests"]["results"]}
    assert [battery[name] for name in tests] == [ratios["pooled_pvalue"], ratios["hybrid_pvalue"]]
    assert (ratios["selected"], ratios["table"][0]["row"]) == (["income"], 137)


def test_the_resampled_residuals_do_not_smear_a_large_error():
    x = np.arange(12.0)
    model = hr.ols("y ~ x", {"x": x, "y": x + 0.1 * (-1) ** x + 50 * (x == 9)})
    assert np.sort(np.abs(model.residuals))[-2] > 5
    assert np.sort(np.abs(resistant_residuals(model)))[-2] < 0.5
