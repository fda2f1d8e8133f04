"""The first page of regressions whose answer the literature knows."""

from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import hetreport as hr
from hetreport.analysis.results import Results
from tests.samples import example

FORMULAS = {
    "animals": "log(brain) ~ log(body)",
    "anscombe": "y2 ~ x2",
    "hawkins": "Y ~ X1 + X2 + X3",
    "hills": "time ~ dist + climb",
    "phones": "Calls ~ Year",
    "plants": "weight ~ group",
    "poisons": "time ~ factor(poison) * treat",
    "sprays": "count ~ spray",
    "stars": "log_light ~ log_Te",
    "trees": "Volume ~ Girth + Height",
}


def table(name):
    return pd.read_csv(Path(__file__).parents[1] / "cases" / f"{name}.csv")


def analysed(formula, frame):
    analysis = hr.analyze(formula, frame, replicates=99, tests=["breusch_pagan"])
    page = " ".join(str(analysis).split())
    assert len(page.split()) <= 260
    return Results.model_validate(analysis.to_dict()), page


@cache
def case(name):
    return analysed(FORMULAS[name], table(name))


def flagged(results):
    return {item.row for item in results.outliers.flagged}


@pytest.mark.parametrize(
    ("name", "rows", "said"),
    [
        ("animals", {5, 15, 25}, "from 0.50 to 0.75"),
        ("phones", {14, 15, 16, 17, 18, 19, 20}, "from 0.50 to 0.11"),
        ("hawkins", set(range(10)), "rows 0, 1, 2"),
        ("stars", {10, 19, 29, 33}, "changes sign, from −0.41 to 2.0"),
        ("hills", {6, 17, 32}, "rows 6, 17 and 32"),
    ],
)
def test_the_known_outliers_are_named_and_come_before_any_other_advice(name, rows, said):
    results, page = case(name)
    assert flagged(results) == rows
    assert results.story == ("outliers" if results.verdict.heteroskedastic else "constant")
    assert [step.action for step in results.advice] == ["rows", "errors"]
    assert said in page


def test_the_good_leverage_points_of_hawkins_are_not_blamed():
    results, _ = case("hawkins")
    assert results.influence.cooks_distance > 1
    assert not results.finding("influential_row")


@pytest.mark.parametrize(("name", "slope"), [("stars", 2.25), ("phones", 0.11)])
def test_the_resistant_slope_is_the_published_one(name, slope):
    assert case(name)[0].outliers.robust[1].estimate == pytest.approx(slope, rel=0.05)


def test_the_flagged_rows_do_not_depend_on_order_units_or_names():
    frame = table("animals").sample(frac=1, random_state=0).rename(columns={"body": "a b"})
    results, _ = analysed("log(brain) ~ log(`a b`)", frame.assign(brain=frame.brain * 1e6))
    assert (flagged(results), results.story) == ({5, 15, 25}, "outliers")


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("poisons", "I(1 / time) ~ factor(poison) * treat"),
        ("trees", "log(Volume) ~ log(Girth) + log(Height)"),
        ("anscombe", "y2 ~ x2 + I(x2**2)"),
    ],
)
def test_the_known_formula_is_advised_and_following_it_settles(name, formula):
    results, page = case(name)
    assert results.advice[0].formula == formula
    assert formula in page
    rerun, _ = analysed(formula, table(name))
    assert not rerun.step("formula")
    assert rerun.verdict.pvalue == results.advice[0].achieved["verdict_pvalue"]


def test_the_interval_for_the_poisons_is_that_of_box_and_cox():
    found = case("poisons")[0].mean.box_cox
    assert (found.lower, found.upper) == pytest.approx((-1.3, -0.4), abs=0.06)


@pytest.mark.parametrize(
    ("name", "formula"), [("mtcars", "mpg ~ hp"), ("cps1985", "wage ~ education + experience")]
)
def test_advice_on_the_bundled_data_settles_at_once(name, formula):
    results, _ = analysed(formula, example(name))
    assert results.finding("better_scale")
    assert not analysed(results.step("formula").formula, example(name))[0].step("formula")


def test_counts_are_named():
    results, page = case("sprays")
    assert results.finding("count_response")
    assert "Poisson" in page


def test_a_sound_experiment_raises_no_alarm():
    results, page = case("plants")
    harmless = {"small_sample", "cannot_tell", "changed_conclusion"}
    assert {item.code for item in results.findings} <= harmless
    assert all(item.severity != "warning" for item in results.findings)
    assert "Nothing was found in the formula or in the single rows" in page


def test_an_outlier_is_found_in_too_few_rows_for_a_search():
    results, page = analysed("y3 ~ x3", table("anscombe"))
    assert results.outliers.search is None
    assert "Row 2 (counted from 0) stands far apart" in page


def test_the_seed_does_not_decide_a_verdict_near_the_level():
    """With 1,999 permutations, seed 1 gives p = 0.061 where many more give 0.042."""
    model = hr.ols(FORMULAS["hills"], table("hills"))
    for seed in range(3):
        found = hr.verdict(model, seed=seed)
        assert (found.heteroskedastic, found.permutations) == (True, 9_999)
