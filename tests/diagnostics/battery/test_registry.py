"""What must hold for every test in the registry."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest

import hetreport as hr
from hetreport.diagnostics.battery.registry import GROUPS, TESTS
from tests.samples import FORMULA, simulated, with_response

every_test = pytest.mark.parametrize("name", TESTS)

FRAME = simulated(90, lambda frame: 1 + frame.x1)
MODEL = hr.ols(FORMULA, FRAME)
CHANGED = hr.ols(
    "out ~ a + b + kind",
    pd.DataFrame(
        {"out": 1e-8 * FRAME.y, "a": 1e8 * FRAME.x1, "b": FRAME.x2 / 1e8, "kind": FRAME.group}
    ).set_axis([0] * 90),
)
SHIFTED = hr.ols(FORMULA, FRAME.assign(y=FRAME.y + 50 - 9 * FRAME.x2))


def run(name, model, by="x1", **options):
    if TESTS[name].needs_by:
        options["by"] = by
    return hr.run_test(name, model, **{"replicates": 99, **options})


def test_the_list():
    table = hr.list_tests()
    assert (len(table), table["needs_by"].sum(), table["needs_by"].dtype) == (31, 11, bool)
    assert {entry.group for entry in TESTS.values()} == set(GROUPS)
    assert not table["options"].str.contains("rng|large").any()


@every_test
def test_units_names_and_the_mean_change_nothing(name):
    expected = pytest.approx(run(name, MODEL).pvalue, rel=1e-4)
    assert run(name, CHANGED, by="a").pvalue == expected
    if TESTS[name].group != "fitted":
        assert run(name, SHIFTED).pvalue == expected


@every_test
@pytest.mark.parametrize("pvalue", ["paper", "monte_carlo", "bootstrap"])
def test_every_kind_of_pvalue_is_repeatable(name, pvalue):
    first, second = (run(name, MODEL, pvalue=pvalue, seed=5, replicates=19) for _ in range(2))
    assert first == second
    assert 0 < first.pvalue <= 1
    own_covariance = (name, pvalue) == ("wilcox_keselman", "paper")
    assert (first.statistic != run(name, MODEL).statistic) == own_covariance
    assert first.pvalue_method in first._repr_html_().replace("&#x27;", "'")


def test_sizes():
    rng, rejections = np.random.default_rng(0), dict.fromkeys(TESTS, 0)
    first = hr.ols(FORMULA, FRAME)
    for seed in range(120):
        model = with_response(first, FRAME.x1 + rng.standard_normal(90))
        for name in TESTS:
            rejections[name] += run(name, model, seed=seed, replicates=19).pvalue <= 0.2
    del rejections["goldfeld_quandt_peaks"]  # too discrete to reach its level
    assert {name: count for name, count in rejections.items() if not 11 <= count <= 39} == {}


@pytest.mark.parametrize("exact_rows", [2_000, 0])
def test_a_strong_pattern_is_found(exact_rows):
    frame = simulated(600, lambda frame: np.exp(2 * frame.x1)).sort_values("x1")
    frame["x1"] = np.exp(frame.x1)
    model = hr.ols("y ~ x1", frame)
    found = {name: run(name, model, exact_rows=exact_rows).pvalue for name in TESTS}
    assert {name: pvalue for name, pvalue in found.items() if pvalue > 0.05} == {}


@pytest.mark.parametrize("name", [name for name in TESTS if "alternative" in TESTS[name].options])
def test_the_alternative_speaks_of_the_variance(name):
    frame = simulated(300, lambda frame: np.exp(2 * frame.x1))
    model = hr.ols("y ~ x1", frame.assign(y=frame.y + 20 * frame.x1))
    rising, falling = (run(name, model, alternative=way) for way in ("increasing", "decreasing"))
    assert rising.pvalue < 0.05 < 0.5 < falling.pvalue
    assert "increases" in rising.alternative


@pytest.mark.parametrize("name", [name for name in TESTS if TESTS[name].group != "fitted"])
def test_weights_mean_the_whitened_model(name):
    root = 1 / np.sqrt(1 + FRAME.x1)
    whitened = FRAME.assign(wy=FRAME.y * root, one=root, wx=FRAME.x1 * root)
    options = {"on": "x1"} if "on" in TESTS[name].options else {}
    weighted = run(name, hr.ols("y ~ x1", FRAME, weights="1 / (1 + x1)"), **options)
    assert weighted.pvalue == pytest.approx(
        run(name, hr.ols("wy ~ 0 + one + wx", whitened), **options).pvalue
    )
    assert "after weighting" in weighted.null


def awkward_models():
    alone = FRAME.assign(group=np.where(FRAME.index == 0, "alone", FRAME.group))
    pairs = FRAME.assign(group=[f"pair {row // 2}" for row in FRAME.index])
    signs = FRAME.assign(x1=FRAME.index // 2, y=(-1.0) ** FRAME.index)
    return {
        "four rows": hr.ols("y ~ x1", FRAME[:4]),
        "eight rows": hr.ols(FORMULA, FRAME[:8]),
        "no covariate": hr.ols("y ~ 1", FRAME),
        "no intercept": hr.ols("y ~ 0 + x1", FRAME),
        "leverage 1": hr.ols(FORMULA, alone),
        "only leverage 1": hr.ols("y ~ x1", FRAME.assign(x1=FRAME.index == 0)),
        "pairs": hr.ols("y ~ group", pairs),
        "binary": hr.ols("y ~ x1", FRAME.assign(y=FRAME.y > 3.5, x1=FRAME.x1 > 1.5)),
        "counts": hr.ols("y ~ group", FRAME.assign(y=FRAME.y.round())),
        "equal sizes": hr.ols("y ~ x1", signs),
        "far row": hr.ols(FORMULA, FRAME.assign(x1=np.where(FRAME.index == 0, 1e5, FRAME.x1))),
        "silent half": hr.ols("y ~ x1", FRAME.assign(x1=FRAME.x1 > 1, y=FRAME.y * (FRAME.x1 > 1))),
    }


@pytest.mark.parametrize("exact_rows", [2_000, 0])
@pytest.mark.parametrize("label", list(models := awkward_models()))
def test_awkward_data_give_a_pvalue_or_a_reason(label, exact_rows):
    reasons = []
    for name in TESTS:
        try:
            assert 0 < run(name, models[label], replicates=19, exact_rows=exact_rows).pvalue <= 1, (
                name
            )
        except hr.NotApplicable as reason:
            reasons.append(str(reason))
    assert len(reasons) < len(TESTS)
    assert all(reason.endswith(".") for reason in reasons)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("whit", {}, "Did you mean 'white'"),
        ("honda", {}, "needs by="),
        ("honda", {"by": "x1", "large": True}, "no option"),
        ("honda", {"by": "x1", "alternative": "greater"}, "increasing"),
        ("white", {"interactions": "no"}, "True or False"),
        ("white", {"pvalue": "exact"}, "monte_carlo"),
        ("white", {"replicates": 3}, "replicates"),
        ("goldfeld_quandt", {"by": "x1", "omit": "half"}, "must be a number"),
        ("goldfeld_quandt", {"by": "x1", "omit": 1}, "less than 1"),
        ("diblasi_bowman", {"bandwidth": "wide"}, "bandwidth"),
        ("szroeter", {"by": "x1", "scores": np.cos}, "nondecreasing"),
        ("bamset", {"by": "group", "groups": 2}, "its levels"),
        ("alvm", {"kind": "lineer"}, "Did you mean"),
    ],
)
def test_bad_options(name, options, message):
    with pytest.raises(hr.InputError, match=message):
        hr.run_test(name, MODEL, **options)


def test_a_factor_groups_the_rows_but_does_not_order_them():
    assert hr.run_test("bamset", MODEL, by="group").df == 2
    with pytest.raises(hr.NotApplicable, match="is a factor"):
        hr.run_test("honda", MODEL, by="group")


def test_shared_work_follows_the_options():
    on = ["x1"]
    first = hr.run_test("breusch_pagan", MODEL, on=on)
    on.append("x2")
    choices = (on, "x1", MODEL.covariates("group"), None, "x1")
    assert [hr.run_test("breusch_pagan", MODEL, on=each).df for each in choices] == [2, 1, 2, 4, 1]
    assert first.df == 1


def test_shared_work_does_not_keep_a_model_alive():
    model = hr.ols(FORMULA, FRAME)
    for name in TESTS:
        run(name, model, replicates=19)
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


def test_swapped_arguments_are_pointed_out(engel):
    with pytest.raises(hr.InputError, match=r"name comes first: run_test\('white', model\)"):
        hr.run_test(engel, "white")


@pytest.mark.parametrize("pvalue", ["auto", "paper", "monte_carlo"])
def test_a_result_that_depends_on_the_order_of_the_rows_says_so(engel, pvalue):
    options = {"pvalue": pvalue, "replicates": 19}
    assert "order of the rows" in hr.run_test("rackauskas_zuokas", engel, **options).caution
    assert hr.run_test("rackauskas_zuokas", engel, by="income", **options).caution is None
