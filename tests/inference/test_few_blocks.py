"""Errors that rest on too few clusters or periods."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetreport as hr

QUICK = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}


def panel(firms, years, seed):
    rng = np.random.default_rng(seed)
    firm, year = np.divmod(np.arange(firms * years), years)
    x, z, error = rng.normal(size=(3, len(firm)))
    y = 0.5 * x + rng.normal(size=firms)[firm] + error
    return pd.DataFrame({"firm": firm, "year": year, "x": x, "z": z, "y": y})


def with_pulse(seed):
    frame = panel(1, 200, seed)
    return frame.assign(x=frame.year.between(100, 102).astype(float))


def nearly_in_one_cluster(seed):
    frame = panel(30, 8, seed)
    return frame.assign(x=frame.z * np.where(frame.firm == 0, 1, 0.01))


DESIGNS = {
    "three periods": (lambda seed: panel(30, 3, seed), "y ~ x | firm + year", {"time": "year"}),
    "fifteen periods": (lambda seed: panel(1, 15, seed), "y ~ x", {"time": "year"}),
    "two clusters": (lambda seed: panel(2, 40, seed), "y ~ x", {"cluster": "firm"}),
    "one cluster": (nearly_in_one_cluster, "y ~ x | firm", {"cluster": "firm"}),
    "three months of many": (with_pulse, "y ~ x", {"time": "year"}),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_no_recommended_error_is_almost_nothing_and_each_replacement_is_announced(name):
    draw, formula, declared = DESIGNS[name]
    least = 1 / 3 if name == "fifteen periods" else 1 / 2
    replaced = 0
    for seed in range(15):
        model = hr.ols(formula, draw(seed), **declared)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ours = hr.coefficients(model).loc["x"]
        ratio = ours.std_error / hr.coefficients(model, "HC2").std_error["x"]
        said = any("Too few" in str(w.message) and "'x'" in str(w.message) for w in caught)
        assert ratio >= least
        assert said == (ratio == 1)
        assert_allclose(hr.wald_tests(model, terms=["x"]).pvalue["x"], ours.pvalue)
        replaced += said
    assert replaced


def test_many_clusters_can_show_that_an_error_is_far_below_that_of_independent_rows():
    frame = panel(40, 2, 0)
    frame = frame.assign(y=frame.year + 10 * np.sin(frame.firm) + frame.z)
    model = hr.ols("y ~ year", frame, cluster="firm")
    paired = frame.groupby("firm").y.diff().sem()
    assert_allclose(hr.coefficients(model).std_error["year"], paired)
    assert paired < 0.3 * hr.coefficients(model, "HC2").std_error["year"]


def test_a_two_way_variance_that_is_negative_gives_way_to_the_larger_one_way_variance():
    negative = 0
    for seed in range(20):
        frame = panel(6, 6, seed).eval("y = z + x")
        frame["cell"] = np.arange(len(frame))
        two_way, firm, year, cell = (
            hr.coefficients(hr.ols("y ~ x", frame, cluster=way), "CR0").std_error["x"] ** 2
            for way in (["firm", "year"], "firm", "year", "cell")
        )
        plain = firm + year - cell
        assert_allclose(two_way, plain if plain > 0 else max(firm, year))
        negative += plain <= 0
    assert negative


def test_the_report_says_which_error_it_replaced():
    analysis = hr.analyze("y ~ x", with_pulse(0), time="year", **QUICK)
    assert analysis.to_dict()["covariance"]["replaced"] == ["x"]
    assert "Too few periods bear on x" in " ".join(str(analysis).split())


@pytest.mark.parametrize("declared", [{"cluster": ["firm", "year"]}, {"time": "year"}])
def test_a_panel_of_two_periods_gets_a_report(declared):
    results = hr.analyze("y ~ x + z | firm", panel(40, 2, 0), **declared, **QUICK).to_dict()
    assert results["data"]["rows_used"] == 80
    assert {"few_clusters", "short_series"} & {item["code"] for item in results["findings"]}
