"""Comparisons of reports with a back-test, and of those without coefficients."""

import pandas as pd
import pytest

import hetreport as hr
from hetreport.report.numbers import number, percent
from tests.report.wording.back_test import drifts, holds, sound, too_low
from tests.stories import analysis, constant


def compared(*stories):
    return hr.compare({f"q{place}": analysis(story) for place, story in enumerate(stories, 1)})


def words(comparison):
    return " ".join(repr(comparison).split())


def test_a_later_holdout_is_set_beside_the_earlier(tmp_path):
    formula, data, settings = holds()
    later = hr.analyze(formula, data, **settings | {"holdout": drifts()[2]["holdout"]})
    comparison = hr.compare({"q1": analysis(holds), "q2": later})
    old, new = (item.to_dict()["back_test"] for item in (analysis(holds), later))
    text = words(comparison)
    assert "The model now fails the back-test." in text
    assert "The data are the same. The holdout differs." in text
    assert f"{percent(new['parts'][0]['row_wise'])} of 148 rows; before," in text
    assert f"; before, {number(old['accuracy']['error'])}." in text
    comparison.save(tmp_path, "csv")
    models = pd.read_csv(tmp_path / "comparison-models.csv")
    biases = [item["accuracy"]["bias"]["estimate"] for item in (old, new)]
    assert list(models.holdout_bias) == pytest.approx(biases)


def test_given_predictions_have_a_bias_in_place_of_coefficients(tmp_path):
    comparison = compared(sound, too_low)
    text = words(comparison)
    assert comparison.table.empty
    assert {"report", "term", "estimate"} <= set(comparison.table)
    assert "a new warning: biased predictions" in text
    slope = analysis(too_low).to_dict()["given"]["slope"]["estimate"]
    assert f"The calibration slope is {slope:.2f}; before," in text
    assert "Only the later report has a holdout." in text
    assert "onclusion" not in text
    comparison.save(tmp_path, "html,pdf,docx,tex,csv")
    assert "Their bias" in (tmp_path / "comparison.tex").read_text(encoding="utf-8")


def test_given_predictions_are_compared_with_a_fitted_model():
    comparison = compared(too_low, constant)
    assert set(comparison.table.report) == {"q2"}
    assert "Only the earlier report is about given predictions" in words(comparison)
    assert "Only the earlier report has a holdout." in words(comparison)
