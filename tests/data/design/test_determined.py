"""A covariate that the effects determine has no slope, whatever their levels are called."""

import numpy as np
import pandas as pd
import patsy
import pytest
from numpy.testing import assert_allclose

import hetreport as hr
from hetreport.data.design.determined import determined_columns

RNG = np.random.default_rng(3)
FIRM, YEAR = np.divmod(np.arange(96), 6)
PANEL = pd.DataFrame(
    {
        "y": RNG.normal(size=96),
        "x": RNG.normal(size=96),
        "w": RNG.uniform(1, 3, 96),
        "firm": FIRM,
        "year": YEAR,
        "shift": RNG.choice(list("abc"), 96),
        "state": np.where(FIRM < 8, "north", "south"),
        "post": YEAR > 2,
        "era": pd.Series(YEAR // 2).map(dict(enumerate(["early", "middle", "late"]))),
        "age": 20 + RNG.integers(30, size=16)[FIRM] + YEAR,
        "size": RNG.normal(size=16)[FIRM],
    }
).assign(night=lambda frame: (frame["shift"] == "c") * 1.0)


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize(
    ("covariates", "effects", "expected"),
    [
        ("post", "firm + year", {"post": ("year",)}),
        ("size + post", "year + firm", {"size": ("firm",), "post": ("year",)}),
        ("age", "firm + year", {"age": ("firm", "year")}),
        ("night + post", "firm + year + shift", {"night": ("shift",), "post": ("year",)}),
        ("era", "firm + year", {"era[T.late]": ("year",), "era[T.middle]": ("year",)}),
        (
            "shift",
            "firm + shift:state",
            dict.fromkeys(["shift[T.b]", "shift[T.c]"], ("shift:state",)),
        ),
    ],
)
def test_the_effects_come_before_the_covariates(covariates, effects, expected, weights):
    without = hr.ols(f"y ~ x | {effects}", PANEL, weights=weights)
    for years in (YEAR, np.array(list("qcxaem"))[YEAR]):
        model = hr.ols(
            f"y ~ x + {covariates} | {effects}", PANEL.assign(year=years), weights=weights
        )
        assert determined_columns(model.design, model.aliased) == expected
        assert len(model.columns) == len(without.columns)
        assert model.estimates[0] == pytest.approx(without.estimates[0])
        assert_allclose(model.fitted, without.fitted)


def test_a_column_that_other_covariates_determine_is_not_blamed_on_the_effects():
    model = hr.ols("y ~ x + I(2 * x + post) | firm + year", PANEL)
    assert model.aliased == ["I(2 * x + post)"]
    assert determined_columns(model.design, model.aliased) == {}


@pytest.mark.parametrize(
    "covariates", ["x:year", "x + C(firm):year", "x + state:year", "x + C(year):shift"]
)
def test_a_number_before_the_bar_stays_one_if_it_is_an_effect_too(covariates):
    model = hr.ols(f"y ~ {covariates} | firm + year", PANEL)
    dense = patsy.dmatrix(f"{covariates} + C(firm) + C(year)", PANEL)
    assert_allclose(model.fitted, dense @ np.linalg.lstsq(dense, PANEL["y"])[0])
    assert_allclose(hr.ols(model, cluster="firm").fitted, model.fitted)
    assert_allclose(model.predicted(PANEL[:1]), model.fitted[:1])


def test_a_model_that_is_left_without_a_slope_is_refused():
    with pytest.raises(hr.InputError, match="effects of 'year' determine 'post'"):
        hr.ols("y ~ post | firm + year", PANEL)
    assert len(hr.ols("y ~ 1 | firm + year", PANEL).columns) == 5


def test_effects_of_text_or_dates_get_no_warning():
    frame = PANEL.assign(day=pd.Timestamp("2024-01-01") + pd.to_timedelta(YEAR, unit="D"))
    notes = hr.ols("y ~ x | firm + shift + day", frame).design.notes
    assert not [note.text for note in notes if note.warning]


def test_the_report_says_why_there_is_no_slope():
    quick = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}
    report = hr.analyze("y ~ x + post | firm + year", PANEL, **quick)
    assert report.to_dict()["model"]["determined_by"] == {"post": ["year"]}
    assert "post has no slope: the effects of year determine it." in " ".join(str(report).split())
