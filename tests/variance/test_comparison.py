import numpy as np
import pytest

import hetreport as hr
from hetreport.data.design.dependence import IndependentRows
from hetreport.variance.choice import compare
from tests.samples import FORMULA, simulated


def test_a_later_rival_must_win_by_two_standard_errors():
    noise = np.resize([1.0, -1.0], 100)  # a mean of these has a standard error of 0.1
    losses = {"constant": 0 * noise + 1, "log_spline": 0 * noise + 0.99}
    rows = IndependentRows(len(noise))
    assert compare(losses, rows)["chosen"].idxmax() == "log_spline"
    assert compare(losses | {"linear": noise + 0.85}, rows)["chosen"].idxmax() == "log_spline"
    table = compare(losses | {"linear": noise + 0.7}, rows)
    assert table.loc["linear"].tolist() == [
        "linear ALVM",
        pytest.approx(0.3),
        pytest.approx(0.1, 0.01),
        True,
    ]


def test_a_simple_model_wins_if_it_is_within_a_standard_error_or_next_to_as_good():
    noise = np.resize([1.0, -1.0], 100)

    def chosen(simple, smooth=0.5, unequal=False):
        losses = {"constant": 0 * noise + 1, "multiplicative": simple}
        losses["log_spline"] = 0 * noise + smooth
        return compare(losses, IndependentRows(100), unequal)["chosen"].idxmax()

    assert chosen(noise + 0.59) == chosen(0 * noise + 0.52) == "multiplicative"
    assert chosen(noise + 0.61) == chosen(0 * noise + 0.53) == "log_spline"
    assert chosen(noise + 0.95, smooth=1.1) == "constant"
    assert chosen(noise + 0.95, smooth=1.1, unequal=True) == "multiplicative"


def test_a_step_in_an_interaction_goes_to_the_clusters():
    data = simulated(600).assign(x1=lambda x: (x.x1 > 1.5) * 1, x2=lambda x: (x.x2 > 1.5) * 1)
    data["y"] = np.where(data.x1 == data.x2, 3, 1) * np.random.default_rng(1).standard_normal(600)
    assert hr.fit_variance(hr.ols("y ~ x1 + x2", data)).kind == "cluster"


def test_constant_variance_is_left_nearly_constant():
    fits = [hr.fit_variance(hr.ols(FORMULA, simulated(200, seed=seed))) for seed in range(5)]
    assert np.median([np.log(fit.variances).std() for fit in fits]) < 0.05


def test_a_subsample_leads_to_the_same_variances_and_says_so():
    model = hr.ols("y ~ x1", simulated(1_500, lambda frame: 1 + 4 * (frame.x1 - 1.5) ** 2))
    whole, part = hr.fit_variance(model), hr.fit_variance(model, comparison_rows=500)
    assert "comparison_rows" not in whole.details
    assert 500 <= part.details["comparison_rows"] < 600
    assert np.median(np.abs(np.log(part.variances / whole.variances))) < 0.1


def test_a_candidate_that_cannot_be_fitted_is_shown_with_its_reason():
    data = simulated()
    fit = hr.fit_variance(hr.ols(FORMULA, data.assign(y=data.y - 50)))
    assert "positive" in fit.excluded["power"]
    assert "power" not in fit.comparison.index
    assert "Not fitted: power" in repr(fit)
