"""Each statistic without a published figure, against a peer or a dense formula."""

import cvxpy
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats
from statsmodels.stats.diagnostic import het_goldfeldquandt

import hetreport as hr
from tests.samples import FORMULA, dense, simulated

FRAME = simulated(60, lambda frame: 0.2 + frame.x1**2, seed=3)
MODEL = hr.ols("y ~ x1 + x2", FRAME)
DESIGN, MAKER = dense(MODEL)
E = MODEL.residuals
ORDER = np.argsort(FRAME.x1.to_numpy())


def statistic(name, **options):
    return hr.run_test(name, MODEL, replicates=19, **options).statistic


@pytest.mark.filterwarnings("ignore:het_goldfeldquandt:FutureWarning")
def test_goldfeld_quandt_sorts_and_keeps_unequal_df_apart():
    result = hr.run_test(
        "goldfeld_quandt", MODEL, by="x1", omit=0, split=0.3, alternative="increasing"
    )
    ratio = het_goldfeldquandt(FRAME.y.to_numpy()[ORDER], DESIGN[ORDER], split=18)[0]
    assert result.df == (39, 15)
    assert (result.statistic, result.pvalue) == pytest.approx((ratio, stats.f.sf(ratio, 39, 15)))
    assert result.details == {"by": "x1", "low_rows": 18, "high_rows": 42, "omitted": 0}


def test_goldfeld_quandt_uses_each_groups_own_rank():
    model = hr.ols("y ~ x1 + flag", FRAME.assign(flag=FRAME.x1 > FRAME.x1.quantile(0.9)))
    assert hr.run_test("goldfeld_quandt", model, by="x1").df == (17, 18)


def test_szroeter_with_linear_scores_is_evans_king_lm():
    given = hr.run_test("szroeter", MODEL, by="x1", scores=lambda positions: positions)
    assert given.pvalue == pytest.approx(hr.run_test("evans_king_lm", MODEL, by="x1").pvalue)


def test_horn_is_spearmans_correlation():
    rho = stats.spearmanr(FRAME.x1, np.abs(E)).statistic
    assert statistic("horn", by="x1") == pytest.approx((1 - rho) * (60**3 - 60) / 6)


@pytest.mark.parametrize(("alternative", "step"), [("increasing", 1), ("decreasing", -1)])
def test_peaks_count_only_the_largest_of_ties(alternative, step):
    frame = FRAME.assign(coarse=FRAME.x1.round(1), size=np.abs(E))
    largest = frame.groupby("coarse")["size"].max().tolist()[::step]
    count = sum(largest[index] > max(largest[:index]) for index in range(1, len(largest)))
    model = hr.ols("y ~ x1 + x2", frame)
    result = hr.run_test("goldfeld_quandt_peaks", model, by="coarse", alternative=alternative)
    assert (result.statistic, result.details["distinct_values"]) == (count, len(largest))


def test_bamset_is_bartletts_test_on_blus_residuals():
    values = hr.blus_residuals(MODEL)
    parts = [values.iloc[rows].dropna() for rows in np.split(ORDER, 3)]
    # Samples with the same sums of squares, on the same degrees of freedom about their means.
    samples = [
        stats.zscore(np.arange(len(part) + 1), ddof=1) * np.mean(part**2) ** 0.5 for part in parts
    ]
    assert statistic("bamset", by="x1") == pytest.approx(stats.bartlett(*samples).statistic)


@pytest.mark.parametrize("centre", ["median", "mean"])
def test_brown_forsythe_agrees_with_scipy(centre):
    result = hr.run_test("brown_forsythe", MODEL, by="group", centre=centre)
    peer = stats.levene(*(E[FRAME.group == level] for level in "abc"), center=centre)
    assert (result.statistic, result.pvalue) == pytest.approx(tuple(peer))


def test_a_number_with_many_values_is_cut_at_quantiles():
    result = hr.run_test("brown_forsythe", MODEL, by="x1", groups=4)
    assert result.statistic == pytest.approx(stats.levene(*np.split(E[ORDER], 4)).statistic)
    assert (
        hr.run_test("brown_forsythe", MODEL, by="x1").details["grouping"]
        == "3 groups cut at quantiles"
    )


@pytest.mark.parametrize("form", ["multiplicative", "additive"])
def test_modified_profile_likelihood_ratio(form):
    z = stats.zscore(DESIGN[:, 1:])

    def variances(gamma):
        return np.exp(z @ gamma) if form == "multiplicative" else (1 + z @ gamma) ** 2

    def deviance(gamma):
        return -2 * sm.WLS(FRAME.y.to_numpy(), DESIGN, 1 / variances(gamma)).fit().llf

    best = optimize.minimize(deviance, [0.1, 0], method="Nelder-Mead", tol=1e-7)
    scaled = DESIGN / np.sqrt(variances(best.x) / stats.gmean(variances(best.x)))[:, None]
    correction = np.log(np.linalg.det(DESIGN.T @ DESIGN) / np.linalg.det(scaled.T @ scaled))
    expected = 55 / 60 * (deviance(np.zeros(2)) - best.fun) + correction
    assert statistic("simonoff_tsai_mplr", form=form) == pytest.approx(expected, rel=1e-6)


def test_robust_bickel_uses_hubers_estimate():
    fit = sm.RLM(FRAME.y.to_numpy(), DESIGN).fit(conv="coefs", tol=1e-12, maxiter=500)
    scores = np.tanh(fit.resid / fit.scale) ** 2
    expected = np.sqrt(57) * np.corrcoef(fit.fittedvalues, scores)[0, 1]
    assert statistic("bickel", robust=True, score="tanh") == pytest.approx(expected, rel=1e-6)


def test_statistics_without_covariates():
    theta = np.pi * np.abs(E).sum() ** 2 / (np.pi - 2 + 2 * 60 * 57)
    assert statistic("yuce_a") == pytest.approx(E @ E / theta)
    assert statistic("yuce_b") == pytest.approx((E @ E / 57 - theta) / np.sqrt(2 / 57) / theta)
    assert statistic("li_yao_cvt") == pytest.approx(stats.variation(E**2) ** 2)


@pytest.mark.parametrize("exponent", [0, 0.4])
def test_rackauskas_zuokas(exponent):
    steps = stats.zscore(E[ORDER] ** 2) / np.sqrt(60)
    expected = max(
        (length / 60) ** -exponent * abs(steps[start : start + length].sum())
        for length in range(1, 60)
        for start in range(61 - length)
    )
    assert statistic("rackauskas_zuokas", by="x1", exponent=exponent) == pytest.approx(expected)


def test_diblasi_bowman():
    points = stats.zscore(DESIGN[:, 1:]) / 0.7
    kernel = np.exp(-np.sum((points[:, None] - points) ** 2, axis=2) / 2)
    mean = (2 * MODEL.variance * np.diag(MAKER)) ** 0.25 * special.gamma(0.75) / np.sqrt(np.pi)
    roots = np.sqrt(np.abs(E)) - mean
    left = np.sum((roots - kernel @ roots / kernel.sum(axis=1)) ** 2)
    assert statistic("diblasi_bowman", bandwidth=0.7) == pytest.approx(60 * roots.var() / left - 1)


def test_wilcox_keselman_compares_the_slopes_of_regression_quantiles():
    model = hr.ols("y ~ x1", frame := simulated(400, lambda frame: 1 + frame.x1 / 2))
    design = dense(model)[0]
    low, high = (sm.QuantReg(frame.y.to_numpy(), design).fit(q).params[1] for q in (0.2, 0.8))
    variance = 2 * (0.16 - 0.04) * model.variance / stats.norm.pdf(stats.norm.ppf(0.2)) ** 2
    under_normality = (high - low) ** 2 / variance / np.linalg.inv(design.T @ design)[1, 1]
    for options in ({}, {"resamples": 100}):
        found = hr.run_test("wilcox_keselman", model, **options).statistic
        assert np.sqrt(found) == pytest.approx(np.sqrt(under_normality), rel=0.25)


def test_alvm_fits_with_its_constraints():
    squares, gamma = E**2 / MODEL.variance, cvxpy.Variable(3)
    loss = cvxpy.sum_squares(squares - MAKER**2 @ DESIGN @ gamma)
    least = cvxpy.Problem(cvxpy.Minimize(loss), [DESIGN @ gamma >= 0]).solve(cvxpy.CLARABEL)
    assert (DESIGN @ gamma.value).min() < 1e-5
    expected = np.sum((squares - np.diag(MAKER)) ** 2) / least
    assert statistic("alvm") == pytest.approx(expected, rel=1e-6)


def test_alvm_with_another_variance_model():
    variances = hr.fit_variance(MODEL, "harvey").variances.to_numpy()
    errors = [
        np.sum((E**2 - MAKER**2 @ each) ** 2) for each in (np.full(60, MODEL.variance), variances)
    ]
    assert statistic("alvm", kind="harvey") == pytest.approx(errors[0] / errors[1], rel=1e-5)


def test_zhou_tests_are_those_of_information_ratios():
    model = hr.ols(FORMULA, simulated(200, lambda frame: 1 + (frame.x1 - 1.5) ** 2))
    ratios = hr.information_ratios(model)
    found = [
        hr.run_test(name, model, pvalue="paper").pvalue for name in ("zhou_pooled", "zhou_hybrid")
    ]
    assert found == pytest.approx([ratios.pooled_pvalue, ratios.hybrid_pvalue])


def test_the_bartlett_correction_agrees_with_the_dense_formula():
    frame = simulated(24).assign(z=lambda frame: np.exp(frame.x1))
    model = hr.ols("y ~ z + x2 + group", frame)
    centred = dense(model)[0][:, 1:] - dense(model)[0][:, 1:].mean(axis=0)
    hat = centred @ np.linalg.pinv(centred)
    h = np.diag(hat)
    excess = h @ hat @ h / 2 + np.sum(hat**3) / 3 - h @ h / 2 + (16 / 2 - 2 * 4 + 4) / 24
    plain, corrected = (
        hr.run_test("simonoff_tsai_mplr", model, bartlett=each) for each in (False, True)
    )
    assert corrected.statistic == pytest.approx(plain.statistic / (1 + excess / 4))


def test_alvm_takes_the_options_of_its_variance_model():
    options = {"kind": "polynomial", "penalty": "ridge", "strength": 0.5, "floor": 0.2}
    variances = hr.fit_variance(MODEL, **options).variances.to_numpy()
    constant = np.sum((E**2 - np.diag(MAKER) * MODEL.variance) ** 2)
    expected = constant / np.sum((E**2 - MAKER**2 @ variances) ** 2)
    assert statistic("alvm", **options) == pytest.approx(expected, rel=1e-5)
    with pytest.raises(hr.InputError, match="penalty"):
        statistic("alvm", kind="polynomial", penalti="ridge")


def test_the_papers_wilcox_keselman_bootstraps_its_covariance():
    assert statistic("wilcox_keselman", pvalue="paper") == statistic(
        "wilcox_keselman", resamples=500
    )
