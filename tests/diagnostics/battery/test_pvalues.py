import numpy as np
import pytest
from scipy import stats

import hetreport as hr
from hetreport.diagnostics.battery.procedure import Law, fisher
from hetreport.diagnostics.battery.pvalues import kulinskaya
from hetreport.diagnostics.battery.registry import TESTS
from hetreport.numerics.tails import Tails
from tests.samples import FORMULA, simulated


@pytest.mark.parametrize("alternative", ["increasing", "decreasing", "two-sided"])
@pytest.mark.parametrize("name", [name for name, entry in TESTS.items() if entry.group == "order"])
def test_monte_carlo_agrees_with_the_formula(name, alternative):
    model = hr.ols(FORMULA, simulated(80, lambda frame: 1 + frame.x1 / 2))
    formula, drawn = (
        hr.run_test(name, model, by="x1", alternative=alternative, pvalue=each, replicates=3_999)
        for each in ("auto", "monte_carlo")
    )
    assert drawn.pvalue == pytest.approx(formula.pvalue, abs=0.01, rel=0.15)
    assert (formula.replicates, drawn.replicates, drawn.needs_normal) == (None, 3_999, True)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ("alvm", "li_yao_cvt", "yuce_a", "yuce_b", "rackauskas_zuokas")),
        # Both forms are drawn, and two-sided p-values from 999 draws differ by 0.04 by chance.
        ("zhou_pooled", {"replicates": 4_999}),
        ("zhou_hybrid", {}),
    ],
)
def test_large_sample_forms_agree_with_simulation(name, options):
    model = hr.ols(FORMULA, simulated(1_000, seed=4))
    drawn, formula = (hr.run_test(name, model, exact_rows=rows, **options) for rows in (1_000, 999))
    assert formula.pvalue == pytest.approx(drawn.pvalue, abs=0.07)
    assert drawn.approximation is None
    assert formula.approximation.endswith(".")


def test_stretches_on_a_grid_agree_with_all_stretches():
    model = hr.ols(FORMULA, simulated(600, lambda frame: 1 + 0.8 * (frame.index // 100 == 2)))
    every, grid = (
        hr.run_test("rackauskas_zuokas", model, exponent=0.25, exact_rows=rows, replicates=499)
        for rows in (600, 599)
    )
    assert grid.statistic == pytest.approx(every.statistic, rel=0.05)
    assert grid.pvalue == pytest.approx(every.pvalue, abs=0.03)
    assert "grid" in grid.approximation


def test_the_binned_kernel_test_agrees_with_the_exact_one():
    model = hr.ols(FORMULA, simulated(1_000, lambda frame: 1 + frame.x1 / 10))
    exact, binned = (
        hr.run_test("diblasi_bowman", model, on="x1", bandwidth=0.4, exact_rows=rows)
        for rows in (1_000, 999)
    )
    assert binned.statistic == pytest.approx(exact.statistic, rel=0.01)
    assert binned.pvalue == pytest.approx(exact.pvalue, abs=0.04)
    assert "bins" in binned.approximation


def test_the_bootstrap_repairs_a_test_that_heavy_tails_mislead():
    rng, frame, rejections = np.random.default_rng(0), simulated(), np.zeros(2)
    for seed in range(120):
        model = hr.ols(FORMULA, frame.assign(y=rng.standard_t(3, len(frame))))
        for index, method in enumerate(["auto", "bootstrap"]):
            result = hr.run_test("cook_weisberg", model, pvalue=method, replicates=99, seed=seed)
            rejections[index] += result.pvalue <= 0.05
    assert rejections[0] > 36
    assert rejections[1] <= 14


def test_the_partial_bootstrap_agrees_with_the_whole_for_a_skewed_covariate():
    frame = simulated(6_000)
    model = hr.ols("y ~ x2 + z", frame.assign(z=np.random.default_rng(1).lognormal(size=6_000)))
    partial, whole = (
        hr.run_test("zhou_pooled", model, pvalue=way, replicates=3_999)
        for way in ("auto", "bootstrap")
    )
    assert partial.pvalue == pytest.approx(whole.pvalue, abs=0.08)
    assert "3,000 rows" in partial.approximation


def test_a_caution_goes_with_the_pvalue_that_it_concerns(cps):
    model = hr.ols("y ~ level", simulated(200).assign(level=[f"l{row % 40}" for row in range(200)]))
    assert "many levels" in hr.run_test("white", model).caution
    assert hr.run_test("white", model, pvalue="bootstrap").caution is None
    assert hr.run_test("white", cps).caution is None
    assert "few rows" in hr.run_test("harvey", hr.ols(FORMULA, simulated(25))).caution
    assert "no power" in hr.run_test("yuce_a", model, pvalue="bootstrap").caution


def test_a_simulated_pvalue_is_never_zero(engel):
    assert hr.run_test("white", engel, pvalue="bootstrap", replicates=49).pvalue == 1 / 50


def test_kulinskaya_weights_each_tail_by_its_side():
    law = stats.f(3, 20)
    assert kulinskaya(fisher(3, 20), 4.0) == pytest.approx(law.sf(4) / law.sf(1))
    assert kulinskaya(fisher(3, 20), 0.2) == pytest.approx(law.cdf(0.2) / law.cdf(1))


def test_kulinskaya_with_an_attainable_centre():
    counts = stats.binom(10, 0.2)
    law = Law("binomial", lambda k: Tails(counts.cdf(k), counts.sf(k - 1)), centre=2)
    assert kulinskaya(law, 5) == pytest.approx(counts.sf(4) / counts.sf(1) * (1 + counts.pmf(2)))
    assert kulinskaya(law, 2) == 1


def test_kulinskaya_is_an_option_of_run_test(schools):
    doubled, weighted = (
        hr.run_test("honda", schools, by="income", two_sided=form)
        for form in ("doubled", "kulinskaya")
    )
    assert doubled.pvalue < weighted.pvalue < 1.2 * doubled.pvalue
    assert "Kulinskaya" in weighted.pvalue_method
