"""Sorting the data changes no test, and neither do the last digits of tied values."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hetreport as hr
from hetreport.diagnostics.battery.registry import TESTS
from tests.samples import FORMULA, simulated

ROUNDED = simulated(72, lambda frame: 1 + frame.x1).assign(x1=lambda f: (4 * f.x1).round() / 4)
BALANCED = pd.DataFrame({"x1": np.arange(72) // 18, "group": list("abc") * 24}).assign(
    y=lambda frame: np.random.default_rng(0).poisson(3 + 2 * frame.x1)
)
DESIGNS = {"rounded": (FORMULA, ROUNDED), "balanced": ("y ~ x1 + group", BALANCED)}
RUNS = [
    *((name, {}) for name in TESTS),
    ("horn", {"residuals": "blus"}),
    ("goldfeld_quandt_peaks", {"residuals": "blus"}),
    ("rackauskas_zuokas", {"exponent": 0.25}),
    ("wilcox_keselman", {"resamples": 40, "pvalue": "paper"}),
]


def run(name, model, by="x1", **options):
    wanted = {"by": by, "ties": "shared"}
    options |= {key: value for key, value in wanted.items() if key in TESTS[name].options}
    return hr.run_test(name, model, replicates=39, **options)


@pytest.mark.parametrize("way", [{}, {"pvalue": "bootstrap"}, {"exact_rows": 0, "by": "fitted"}])
@pytest.mark.parametrize("design", DESIGNS)
def test_no_test_depends_on_the_order_of_the_rows(design, way):
    formula, frame = DESIGNS[design]
    models = [hr.ols(formula, rows) for rows in (frame, frame.sort_values("y"))]
    for name, options in RUNS:
        first, second = (run(name, model, **(way | options)) for model in models)
        assert (second.statistic, second.pvalue) == pytest.approx(
            (first.statistic, first.pvalue), rel=1e-6, abs=1e-9
        ), name


def test_tied_rows_share_their_scores():
    model = hr.ols(FORMULA, ROUNDED)
    squares, positions = model.residuals**2, ROUNDED.x1.rank(method="first")
    scores = (2 * (1 - np.cos(np.pi * positions / 73))).groupby(ROUNDED.x1).transform("mean")
    assert run("szroeter", model).statistic == pytest.approx(scores @ squares / squares.sum())
    gaps = stats.rankdata(squares) - stats.rankdata(ROUNDED.x1)
    assert run("horn", model).statistic == pytest.approx(gaps @ gaps)


def test_a_cut_parts_no_ties():
    model = hr.ols(*DESIGNS["balanced"])
    assert run("goldfeld_quandt", model).details["low_rows"] == 18
    assert run("carapeto_holt", model).details["high_rows"] == 18


def test_ties_in_the_order_of_the_file_come_with_a_caution():
    model = hr.ols(FORMULA, ROUNDED)
    for name in (name for name in TESTS if "ties" in TESTS[name].options):
        assert "sorting" in hr.run_test(name, model, by="x1", ties="file").caution
        assert hr.run_test(name, model, by="x2", ties="file").caution is None
        assert run(name, model).caution is None


@pytest.mark.parametrize("name", [name for name in TESTS if TESTS[name].group == "order"])
def test_a_two_sided_test_sees_a_fall_as_it_sees_a_rise(name):
    model = hr.ols(FORMULA, simulated(72, lambda frame: np.exp(frame.x1)))
    assert run(name, model, "I(-x1)").pvalue == pytest.approx(run(name, model).pvalue)


def test_blus_residuals_go_with_their_rows():
    formula, frame = DESIGNS["balanced"]
    frame = frame.assign(y=frame.y + np.sin(frame.index))
    first, second = (hr.blus_residuals(hr.ols(formula, rows)) for rows in (frame, frame[::-1]))
    pd.testing.assert_series_equal(second.sort_index(), first, check_index_type=False)
    assert first.isna().sum() == 4
