"""What a variance fit makes of the regression's weights and clusters, against the truth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetreport as hr
from tests.samples import simulated


def coverage(model, new, **options):
    limits = hr.fit_variance(model, "constant").prediction_intervals(new[["x1"]], **options)
    return new.y.between(limits["lower"], limits["upper"]).mean()


@pytest.mark.parametrize("errors", ["empirical", "normal"])
@pytest.mark.parametrize("weight_type", ["sampling", "frequency"])
def test_new_rows_need_no_weight_that_is_not_a_precision(weight_type, errors):
    data = simulated(6_000).assign(w=np.random.default_rng(1).integers(5, 15, 6_000))
    model = hr.ols("y ~ x1", data[:1_500], weights="w", weight_type=weight_type)
    assert coverage(model, data[1_500:], errors=errors) == pytest.approx(0.95, abs=0.015)


def test_intervals_cover_the_population_when_the_sample_favours_some_responses():
    population = simulated(40_000)
    chance = np.where(population.y > 3, 0.25, 0.025)
    drawn = np.random.default_rng(1).random(len(chance)) < chance
    sample = population.assign(w=1 / chance)[drawn]
    model = hr.ols("y ~ x1", sample, weights="w", weight_type="sampling")
    assert coverage(model, population, level=0.8) == pytest.approx(0.8, abs=0.03)
    assert coverage(hr.ols("y ~ x1", sample), population, level=0.8) < 0.7


def test_the_scale_of_sampling_weights_changes_nothing():
    data, new = simulated(), simulated(3, seed=1)
    models = [hr.ols("y ~ x1", data, weights=w, weight_type="sampling") for w in ("x2", "1e4 * x2")]
    first, second = (hr.fit_variance(model, "harvey") for model in models)
    assert_allclose(first.prediction_intervals(new), second.prediction_intervals(new))
    assert_allclose(first.ols_coefficients(), second.ols_coefficients())
    assert len({repr(model).split("Residual standard")[1] for model in models}) == 1


def test_absorbed_effects_with_sampling_weights_predict_as_their_dummies_do():
    data, new = simulated(), simulated(6, seed=1)
    absorbed, dummies = (
        hr.fit_variance(hr.ols(formula, data, weights="x2", weight_type="sampling"), "constant")
        for formula in ("y ~ x1 | group", "y ~ x1 + group")
    )
    assert_allclose(absorbed.prediction_intervals(new), dummies.prediction_intervals(new))


def test_the_weighted_fit_has_the_sampling_weights_and_is_studied_without_them():
    data = simulated(variance=lambda frame: np.exp(frame.x1))
    fit = hr.fit_variance(hr.ols("y ~ x1", data, weights="x2", weight_type="sampling"), "harvey")
    plain = hr.fit_variance(hr.ols("y ~ x1", data), "harvey")
    assert_allclose(fit.weighted.estimates, fit.coefficients()["estimate"])
    assert_allclose(fit.prediction_intervals(data)["prediction"], fit.weighted.fitted)
    assert_allclose(hr.blus_residuals(fit.weighted), hr.blus_residuals(plain.weighted))


def test_estimated_weights_are_unknown_in_new_rows():
    data = simulated(variance=lambda frame: np.exp(frame.x1))
    weighted = hr.fit_variance(hr.ols("y ~ x1", data), "harvey").weighted
    with pytest.raises(hr.NotApplicable, match="weights were estimated"):
        hr.fit_variance(weighted, "constant").prediction_intervals(data)


def test_precisions_of_new_rows_are_computed_as_they_were_for_the_fit():
    data = simulated()
    fit = hr.fit_variance(hr.ols("y ~ x1", data, weights="exp(scale(x2))"), "constant")
    assert_allclose(fit.prediction_intervals(data[:3]), fit.prediction_intervals(data)[:3])


def test_a_summary_of_clusters_gives_only_what_allows_for_them():
    data = simulated(60)
    copied = pd.concat([data.assign(unit=data.index)] * 5)
    once = hr.fit_variance(hr.ols("y ~ x1", data), "harvey").summary()
    found = hr.fit_variance(hr.ols("y ~ x1", copied, cluster="unit"), "harvey").summary()
    assert_allclose(found.table["robust_std_error"], once.table["robust_std_error"], rtol=0.1)
    assert found.table["std_error"].isna().all()
    assert found.pvalue is None
    assert "independent rows" in found.note
