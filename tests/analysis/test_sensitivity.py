"""Each conclusion under everything that was tried, and the one result to quote."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import hetreport as hr
from hetreport.analysis.judgement.conclusion import concluded
from hetreport.analysis.results import Results
from hetreport.data.tables.bundled import EXAMPLES
from tests import stories
from tests.samples import simulated

QUICK = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}


def table(analysis, scenario):
    rows = pd.DataFrame(analysis.to_dict()["sensitivity"])
    return rows[rows.scenario == scenario].set_index("term")


def codes(analysis):
    return {item["code"]: item["severity"] for item in analysis.to_dict()["findings"]}


def line(seed, bend=0.0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 3, 300)
    return pd.DataFrame({"x": x, "y": x + bend * x**2 + (0.2 + x) * rng.normal(size=300)})


def test_an_advised_weighting_is_the_result_to_quote():
    analysis = hr.analyze("y ~ x", line(1), **QUICK)
    assert "weighting_pays" in codes(analysis)
    expected = analysis.variance.coefficients().loc["x", ["estimate", "lower", "upper"]].to_dict()
    for rows in (table(analysis, "weighting"), analysis.table("main").set_index("term")):
        assert rows.loc["x", list(expected)].to_dict() == pytest.approx(expected)
    assert "Keep the estimates" not in str(analysis)


def test_a_weighting_that_moves_the_slope_is_not_advised():
    frame = line(1).assign(y=lambda rows: rows.y + 1.1 * np.minimum(rows.x, 1))
    analysis = hr.analyze("y ~ x", frame, **QUICK)
    assert {"weighting_pays", "weighting_shifts"} & set(codes(analysis)) == {"weighting_shifts"}
    ordinary = smf.ols("y ~ x", frame).fit().params["x"]
    assert analysis.table("main").estimate.item() == pytest.approx(ordinary)


def test_engels_page_gives_both_estimates_and_advises_one():
    example = EXAMPLES["engel"]
    page = " ".join(str(hr.analyze(example.formula, example.path, **QUICK)).split())
    assert "Quote these. Term Estimate 95% interval income 0.485" in page
    assert "0.58" in page
    assert "For more precision" not in page


def test_the_advised_logarithm_is_shown_in_the_users_units_whatever_they_are():
    formula, frame, _ = stories.missed_logarithm()
    found = table(stories.analysis(stories.missed_logarithm), "formula").loc["x"]
    fit = smf.ols("np.log(y) ~ x", frame).fit()
    slope = fit.params["x"] * np.exp(fit.fittedvalues).mean() * np.exp(fit.resid).mean()
    assert found.estimate == pytest.approx(slope, rel=1e-4)
    other = frame.assign(x=frame.x * 1e3, y=frame.y * 1e-2).sample(frac=1, random_state=0)
    scaled = table(hr.analyze(formula, other, **QUICK), "formula").loc["x"]
    assert scaled.upper * 1e5 == pytest.approx(found.upper, rel=1e-4)


def test_the_rows_scenario_is_the_fit_without_them():
    formula, frame, _ = stories.outliers()
    expected = smf.ols(formula, frame.drop([140, 143, 146, 149])).fit().params["x"]
    found = table(stories.analysis(stories.outliers), "rows")
    assert found.estimate["x"] == pytest.approx(expected)


def test_page_one_names_the_reference_level_and_keeps_to_the_focus():
    analysis = hr.analyze("y ~ x1 + group", simulated(120), focus="group", **QUICK)
    assert "group = b (vs a)" in str(analysis)
    assert "(2 of 3 slopes)" in str(analysis)
    assert list(table(analysis, "reported").index) == ["group[T.b]", "group[T.c]"]


def test_a_slope_beside_its_own_square_displaces_no_plain_term():
    frame = simulated(120).assign(y=lambda rows: rows.y + 9 * rows.x1 + 9 * rows.x1**2)
    analysis = hr.analyze("y ~ x1 + I(x1**2) + group", frame, **QUICK)
    assert {"group[T.b]", "group[T.c]"} < set(analysis.table("main").term)


def test_a_contrast_counts_as_a_conclusion():
    example = EXAMPLES["engel"]
    analysis = hr.analyze(example.formula, example.path, contrasts="income = 0.55", **QUICK)
    expected = hr.contrast(analysis.model, "income = 0.55").iloc[0]
    assert analysis.table("contrasts").pvalue.item() == pytest.approx(expected.pvalue)
    assert codes(analysis)["changed_conclusion"] == "warning"
    assert "income = 0.55 loses significance" in " ".join(str(analysis).split())
    assert "degrees of freedom" not in str(analysis)  # the error grew fourfold
    with pytest.raises(hr.InputError, match="no coefficient 'incme'"):
        hr.analyze(example.formula, example.path, contrasts=[{"incme": 1}])


def test_a_change_that_is_narrow_makes_no_headline():
    frame = simulated(120)
    model = hr.ols("y ~ x1 + group", frame)
    limits = [hr.coefficients(model, cov).lower["x1"] for cov in ("classical", "HC2")]
    frame["y"] -= np.mean(limits) * frame.x1  # so that only one of the intervals holds zero
    analysis = hr.analyze("y ~ x1 + group", frame, **QUICK)
    assert codes(analysis)["changed_conclusion"] == "caution"
    assert "changes a conclusion" not in " ".join(str(analysis).split())


@pytest.mark.parametrize(("focus", "kinds"), [(None, []), (["group"], ["loses"])])
def test_one_level_upsets_no_conclusion_unless_it_is_in_focus(focus, kinds):
    document = stories.analysis(stories.constant).to_dict()
    document["settings"]["focus"] = focus
    covariance = document["covariance"]
    (rows,) = (x["coefficients"] for x in covariance["estimators"] if x["name"] == "HC2")
    level = next(row for row in rows if row["term"] == "group[T.b]")
    level["pvalue"] = 0.001
    averages = {
        "coefficients": [level | {"pvalue": 0.5}],
        "without_meaning": [],
        "not_computed": [],
    }
    document["mean"]["averages"] = averages
    upsets = concluded(Results.model_validate(document)).judgement.upsets
    assert [item.kind for item in upsets] == kinds
