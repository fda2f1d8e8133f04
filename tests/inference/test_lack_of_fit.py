import numpy as np
import pytest
from scipy import stats

import hetreport as hr
from hetreport.data.design.replicates import Replicates
from hetreport.errors import NotApplicable
from hetreport.inference.lack_of_fit import evenness_pvalue, lack_of_fit
from tests.calibrations import WITH_BLANK, standards


def lack_of_fit_in(frame, formula="y ~ x", **options):
    model = hr.ols(formula, frame, **options)
    return lack_of_fit(model, Replicates.of(model.design), np.random.default_rng(0))


def test_with_equal_scatter_the_statistic_is_the_classical_f():
    frame = standards(WITH_BLANK, 3, constant=1, proportional=0)
    frame["y"] = frame.groupby("x").y.transform("mean") + np.tile([-1, 0, 1], 6)
    left = np.sum(hr.ols("y ~ x", frame).residuals ** 2)
    classical = (left - 12) / 4
    test = lack_of_fit_in(frame)
    assert test.df == (4, 12)
    assert test.statistic == pytest.approx(classical)
    assert test.pvalue == pytest.approx(stats.f.sf(classical, 4, 12), abs=0.06)


@pytest.mark.parametrize("count", [2, 4])
def test_it_keeps_its_size_and_sees_a_bend(count):
    first = hr.ols("y ~ x", standards(count=count))
    levels, rng = Replicates.of(first.design), np.random.default_rng(1)
    x = first.design.frame.x.to_numpy()

    def rate(bend, samples):
        rejected = 0
        for _ in range(samples):
            errors = np.hypot(1, 0.05 * x) * rng.normal(size=len(x))
            model = first.with_response(x * (1 - bend * x / x.max()) + errors)
            replicates = Replicates(model.design, levels.levels, levels.codes)
            rejected += lack_of_fit(model, replicates, rng, draws=99).pvalue <= 0.05
        return rejected / samples

    assert 0.01 <= rate(0, 300) <= 0.08
    assert rate(0.5, 30) > 0.7


def test_units_and_order_change_nothing():
    frame = standards(bend=0.2)
    other = frame.sample(frac=1, random_state=1).assign(x=frame.x * 1e-6, y=frame.y * 1e5 + 7)
    assert lack_of_fit_in(other).statistic == pytest.approx(lack_of_fit_in(frame).statistic)
    assert lack_of_fit_in(other).pvalue == lack_of_fit_in(frame).pvalue


def test_single_rows_and_equal_readings_take_part():
    frame = standards(WITH_BLANK, 3, constant=0.3).iloc[:-2].copy()
    frame.loc[frame.x == 0, "y"] = 5.0
    test = lack_of_fit_in(frame)
    assert test.df == (4, 10)
    assert test.pvalue > 0.05


def test_what_it_cannot_test():
    frame = standards().assign(run=np.tile(range(4), 6))
    with pytest.raises(NotApplicable, match="cannot misfit"):
        lack_of_fit_in(frame, "y ~ C(x)")
    with pytest.raises(NotApplicable, match="independent rows"):
        lack_of_fit_in(frame, cluster="run")
    with pytest.raises(NotApplicable, match="Too few replicates differ"):
        lack_of_fit_in(frame.assign(y=frame.x**0.5))


def test_evenness_is_bartletts_test_of_the_weighted_rows():
    frame = standards(constant=3).drop([0, 9])
    replicates = Replicates.of(hr.ols("y ~ x", frame).design)
    expected = stats.bartlett(*(group.y / x for x, group in frame.groupby("x"))).pvalue
    assert evenness_pvalue(replicates, np.unique(frame.x) ** -2) == pytest.approx(expected)
    assert evenness_pvalue(replicates, np.ones(6), parameters=6) is None
