import numpy as np
import pytest
from scipy import special, stats

import hetreport as hr
from hetreport.diagnostics.ratios.ratio_model import linear_or_ratio
from tests.samples import FORMULA, simulated


@pytest.mark.parametrize(
    ("power", "origin", "outcome"),
    [(0, 0.5, "linear"), (2, 0.5, "ratio"), (1, 0.5, "neither"), (0, 500, "undecided")],
)
def test_each_of_the_four_outcomes(power, origin, outcome):
    frame = simulated(400, lambda f: (f.x1 + origin) ** power, seed=1).eval(f"size = x1 + {origin}")
    result = linear_or_ratio(hr.ols(FORMULA, frame), by="size")
    assert (result.outcome, result.by) == (outcome, "size")
    assert "size" in repr(result)


@pytest.mark.parametrize("unit", [1, 1e-8, 1e8])
def test_the_pvalues_follow_the_papers_recipe(unit):
    frame = simulated(60, lambda f: f.x1).sort_values("x1")

    def pvalue(design, response):
        first, last = (np.linalg.lstsq(design[s], response[s])[1][0] for s in np.s_[:22, -22:])
        return stats.f.sf(last / first, 20, 20)

    x, y = frame.x1.to_numpy(), frame.y.to_numpy()
    model = hr.ols("y ~ x1", frame.assign(x1=unit * x))
    result = linear_or_ratio(model, by="x1", omit=16 / 60)
    assert result.linear_pvalue == pytest.approx(pvalue(np.c_[x / x, x], y))
    assert result.ratio_pvalue == pytest.approx(pvalue(np.c_[1 / x, x / x][::-1], (y / x)[::-1]))


@pytest.mark.parametrize(("by", "reason"), [("log(x1)", "positive"), ("group", "groups")])
def test_only_a_positive_number_can_divide(by, reason):
    with pytest.raises(hr.NotApplicable, match=reason):
        linear_or_ratio(hr.ols(FORMULA, simulated()), by=by)


@pytest.mark.parametrize(("power", "outcome"), [(0, "linear"), (2, "ratio")])
def test_the_choice_by_peaks_counts_from_opposite_ends(power, outcome):
    frame = simulated(60).assign(x1=np.geomspace(1, 300, 60))
    frame["y"] = frame.x1 ** (power / 2) * np.random.default_rng(0).standard_normal(60)
    result = linear_or_ratio(hr.ols("y ~ x1", frame), by="x1", test="peaks")
    x, y = frame.x1.to_numpy(), frame.y.to_numpy()

    def pvalue(design, response):
        sizes = np.abs(response - design @ np.linalg.lstsq(design, response)[0])
        peaks = sum(sizes[row] > sizes[:row].max() for row in range(1, 60))
        masses = np.poly(-np.arange(1.0, 60))[::-1] / special.factorial(60)  # Stirling's numbers
        return masses[peaks:].sum()

    assert result.linear_pvalue == pytest.approx(pvalue(np.c_[x / x, x], y))
    assert result.ratio_pvalue == pytest.approx(pvalue(np.c_[1 / x, x / x][::-1], (y / x)[::-1]))
    assert result.outcome == outcome
    with pytest.raises(hr.InputError, match="omits no rows"):
        linear_or_ratio(hr.ols("y ~ x1", frame), by="x1", test="peaks", omit=0.2)
