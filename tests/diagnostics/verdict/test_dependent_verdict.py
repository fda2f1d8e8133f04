from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hetreport as hr
from benchmarks.dependent_designs import DESIGNS, FORMULA, SMALL, clustered, series
from benchmarks.verdict_dependent import panel
from hetreport.diagnostics.verdict.scores import spread_scores
from hetreport.inference.block_sums import added_directions, added_pvalues


def with_response(frame, deviations=1.0):
    return frame.assign(y=frame.x + frame.z + frame.error * deviations)


@pytest.mark.parametrize("name", ["15 clusters", "Series of 200"])
def test_dependence_is_taken_for_neither_unequal_variance_nor_a_wrong_mean(name):
    rng = np.random.default_rng(0)
    models = [DESIGNS[name].model(rng) for _ in range(30)]
    for test in (partial(hr.verdict, permutations=39), partial(hr.check_mean, replicates=39)):
        assert sum(test(model).pvalue <= 0.05 for model in models) <= 3


def test_a_driver_and_a_curve_are_still_found():
    design, rng = DESIGNS["200 clusters"], np.random.default_rng(0)
    frame = design.frame(rng, 0.8)
    model = hr.ols(FORMULA, frame, cluster="firm")
    assert "whole clusters" in repr(hr.verdict(model, permutations=99))
    assert hr.identify_covariates(model, permutations=199).selected == ["x"]
    assert hr.fit_variance(model, "constant").adequacy(replicates=99).pvalue == 0.01
    assert hr.fit_variance(model, "harvey").adequacy(replicates=99).pvalue > 0.05
    bent = hr.check_mean(hr.ols(FORMULA, frame.eval("y = y + x**2"), cluster="firm"), replicates=99)
    assert (bent.pvalue, bent.covariate) == (0.01, "x")


def test_a_difference_between_clusters_gets_the_sign_test_on_their_sums():
    rng = np.random.default_rng(4)
    firm = np.repeat(np.arange(12), 2)  # too small to be tested one by one
    frame = pd.DataFrame({"firm": firm, "z": firm % 2, "y": rng.normal(size=24) * (1 + firm % 2)})
    model = hr.ols("y ~ z", frame, cluster="firm")
    sizes = spread_scores(model.standardised[:, None], 24)[:, 0]
    sums = np.bincount(firm, sizes * (frame.z - 0.5))
    flipped = np.array(list(product([-1, 1], repeat=12))) @ sums * np.sqrt(12 / 11)
    expected = np.mean(np.abs(flipped) >= abs(sums.sum()))
    assert hr.verdict(model, permutations=9999).pvalue == pytest.approx(expected, abs=0.01)


def test_few_clusters_use_the_level_that_they_have():
    rng = np.random.default_rng(0)
    calm, driven = (
        np.mean(
            [hr.verdict(SMALL.model(rng, x), permutations=99).heteroskedastic for _ in range(60)]
        )
        for x in (0, 0.4)
    )
    assert calm <= 0.1
    assert driven >= 0.4


def test_balanced_scores_have_cluster_means_like_those_of_independent_rows():
    frame = with_response(clustered(2000, 0.5, np.random.default_rng(0)))
    structure = hr.ols(FORMULA, frame, cluster="firm").design.dependence
    scores = structure.balanced(frame.error.to_numpy())
    groups = frame.assign(score=scores).groupby("firm").score
    assert scores.sum() == pytest.approx(0, abs=1e-8)
    assert (groups.mean() ** 2 * groups.size()).mean() == pytest.approx(groups.var().mean(), 0.1)


@pytest.mark.parametrize(
    ("formula", "count", "name"),
    [(FORMULA, 40, "firm"), ("y ~ x + C(firm)", 40, "C(firm)"), (FORMULA, 2000, "firm")],
)
def test_noisy_clusters_are_named_and_cluster_effects_are_not(formula, count, name):
    frame = clustered(count, 0.9, np.random.default_rng(1))
    calm, noisy = (
        hr.ols(formula, with_response(frame, deviations), cluster="firm")
        for deviations in (1, 1 + 4 * (frame.firm % 4 == 0))
    )
    assert not hr.verdict(calm, permutations=99).heteroskedastic
    table = hr.verdict(noisy, permutations=99).table.set_index("score")
    assert table.covariate["clusters"] == name
    assert table.pvalue["clusters"] <= 0.05
    assert hr.identify_covariates(noisy, permutations=99).selected == [name]
    assert "clusters" not in hr.verdict(noisy, on="x", permutations=99).table.score.tolist()


def test_a_noisy_period_is_named():
    frame = series(600, 0.7, np.random.default_rng(0)).assign(
        day=pd.date_range("2020", periods=600)
    )
    model = hr.ols(
        FORMULA, with_response(frame, 1 + 3 * frame.period.between(200, 240)), time="day"
    )
    assert hr.verdict(model, permutations=99).heteroskedastic
    assert hr.identify_covariates(model, permutations=99).selected == ["day"]


@pytest.mark.parametrize("count", [12, 150])
def test_a_report_describes_noisy_clusters(count):
    frame = panel(count, 16, 0, 0, np.random.default_rng(0))
    frame = with_response(frame, 1 + 3 * (frame.firm % 3 == 0))
    results = hr.analyze(FORMULA, frame, cluster="firm", permutations=999).to_dict()
    assert results["covariates"]["selected"] == ["firm"]
    assert 2.5 < results["verdict"]["size"]["ratio"] < 12


@pytest.mark.parametrize(
    "settings",
    [
        {"cluster": "firm"},
        {"time": "period"},
        {"cluster": "firm", "time": "period"},
        {"cluster": ["firm", "period"]},
    ],
)
def test_neither_the_order_of_the_rows_nor_their_units_count(settings):
    frame = with_response(panel(14, 20, 0.5, 0.5, np.random.default_rng(2))).round({"x": 0, "z": 0})
    other = frame.sort_values("y").assign(y=lambda f: 1e6 * f.y, x=lambda f: f.x / 7)
    models = [hr.ols(FORMULA, data, **settings) for data in (frame, other)]
    for test in (hr.verdict, hr.identify_covariates):
        pd.testing.assert_frame_equal(*(test(model, permutations=99).table for model in models))
    pd.testing.assert_series_equal(*(hr.check_mean(x, replicates=99).trace.pvalue for x in models))


def test_clusters_of_one_row_and_a_model_of_clusters_alone_are_tested():
    frame = with_response(clustered(20, 0.5, np.random.default_rng(0)))
    alone = hr.ols(FORMULA, frame.assign(firm=np.arange(len(frame))), cluster="firm")
    assert hr.identify_covariates(alone, permutations=99).table.index.tolist() == ["x", "z"]
    means = hr.ols("y ~ C(firm)", frame, cluster="firm")
    assert not hr.verdict(means, permutations=99).heteroskedastic


def test_the_asymptotic_kernel_test_is_refused():
    with pytest.raises(hr.NotApplicable, match="assumes independent rows"):
        hr.check_mean(DESIGNS["15 clusters"].model(np.random.default_rng(0)), method="asymptotic")


def test_two_ways_split_into_parts_unless_they_are_nested():
    frame = with_response(panel(8, 5, 0, 1, np.random.default_rng(0))).eval("state = firm // 2")
    values = frame.y.to_numpy()
    crossed, nested = (
        hr.ols(FORMULA, frame, cluster=["firm", other]).design.dependence.parts(values)
        for other in ("period", "state")
    )
    np.testing.assert_allclose(crossed[0][1], frame.groupby("period").y.transform("mean"))
    np.testing.assert_allclose(crossed[0][1] + crossed[1][1], values)
    assert [codes.tolist() for codes, _ in nested] == [frame.state.tolist()]


@pytest.mark.parametrize("cluster", [None, "firm"])
def test_added_columns_get_hotellings_test(cluster):
    frame = with_response(clustered(15, 0.5, np.random.default_rng(0)))
    model = hr.ols(FORMULA, frame, cluster=cluster)
    x, e = model.arrays()[1].to_numpy(), model.residuals
    maker = np.eye(len(x)) - x @ np.linalg.pinv(x)
    added = frame[["x", "z"]].to_numpy() ** 2
    z, pieces = maker @ added, []
    for rows in frame.groupby(cluster or frame.index).indices.values():
        block = maker[np.ix_(rows, rows)]
        misses = np.linalg.solve(block if cluster else np.sqrt(block), e[rows])
        pieces.append(z[rows].T @ ((misses + e[rows]) / 2 if cluster else misses))
    count, score = len(pieces), z.T @ e
    share = score @ np.linalg.solve(np.transpose(pieces) @ pieces, score) / count
    expected = stats.f.sf(share / (1 - share) * (count - 2) / 2, 2, count - 2)
    terms = added_directions(model.projection, [added, 2 * x[:, 1:]])
    found = added_pvalues(model.design.dependence, model.projection, e, terms)
    assert found == pytest.approx([expected, 1])
