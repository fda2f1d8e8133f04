import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.variance.family import Problem, folds


def firms(count=40, size=10, seed=0):
    """The errors are nearly the same within a firm, and so is z."""
    rng, firm = np.random.default_rng(seed), np.repeat(np.arange(count), size)
    z, common = rng.standard_normal((2, count))[:, firm]
    error = np.exp(z / 4) * (common + 0.1 * rng.standard_normal(len(firm)))
    period = np.tile(np.arange(size), count)
    return pd.DataFrame({"firm": firm, "period": period, "z": z, "y": z + error})


def held_out(model, on):
    return folds(Problem(model, model.covariates(on), 0.0, np.random.default_rng(0)))


def test_folds_hold_out_whole_clusters_unless_that_hides_a_factor():
    data = firms(size=30)
    model = hr.ols("y ~ z", data, cluster="firm", time="period")
    assert sum(data.firm[fold].nunique() for fold in held_out(model, "z")) == 40
    by_firm = held_out(model, "C(firm)")
    assert all(data.firm[fold].nunique() == 40 for fold in by_firm)
    assert sum(data.period[fold].nunique() for fold in by_firm) == 30


def test_ten_copies_of_a_row_tell_little_more_than_one():
    data = firms()
    models = (
        hr.ols("y ~ z", data[::10]),
        hr.ols("y ~ z", data, cluster="firm"),
        hr.ols("y ~ z", data),
    )

    def widths(model):
        fit, options = hr.fit_variance(model, "harvey"), {"replicates": 199}
        own = fit.intervals(replicates=39, method="percentile")
        limits = [np.log(fit.intervals(**options)), np.log(own), fit.parameters(**options)]
        return np.array([(x.upper - x.lower).median() for x in limits])

    single, declared, undeclared = map(widths, models)
    assert np.all((declared > 0.6 * single) & (declared < 1.7 * single))
    assert np.all(undeclared < 0.55 * declared)


def test_a_right_form_is_rejected_only_if_the_clusters_are_not_declared():
    def rejected(seed, **declared):
        fit = hr.fit_variance(hr.ols("y ~ z", firms(seed=seed), **declared), "harvey")
        return fit.adequacy(replicates=59).pvalue <= 0.05

    assert sum(rejected(seed, cluster="firm") for seed in range(10)) <= 2
    assert sum(rejected(seed) for seed in range(10)) >= 8


def test_weighted_fits_use_the_jackknife_and_single_errors_are_not_resampled():
    fit = hr.fit_variance(hr.ols("y ~ z", firms(), cluster="firm"), "harvey")
    pd.testing.assert_frame_equal(fit.coefficients(), fit.coefficients("CR3"))
    with pytest.raises(hr.NotApplicable, match="belong together"):
        fit.intervals(method="percentile", resampling="wild")
    with pytest.raises(hr.NotApplicable, match="belong together"):
        fit.adequacy(method="tangent")
