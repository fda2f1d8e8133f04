import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hetreport as hr
from tests.inference.dense import panel

DATA = panel()
SERIES = panel([30])
MONTHS = pd.Timestamp("1999-11-01") + pd.Series(
    [pd.DateOffset(months=k) for k in SERIES["year"] - 2000]
)


def notes(data, **declared):
    return [(note.text, note.warning) for note in hr.ols("y ~ x", data, **declared).design.notes]


@pytest.mark.parametrize(
    "time",
    [
        MONTHS.astype("datetime64[ns]"),
        MONTHS.map(lambda day: day.strftime("%b %Y")),
        MONTHS.astype("datetime64[ns]").dt.to_period("M"),
        SERIES["year"].astype("category"),
        SERIES["year"] / 12,
        pd.Categorical(-SERIES["year"], range(-2000, -2030, -1), ordered=True),
    ],
)
def test_any_spelling_of_the_time_gives_its_order(time):
    design = hr.ols("y ~ x", SERIES.assign(when=time), time="when").design
    assert_array_equal(design.dependence.time.codes, SERIES["year"] - 2000)
    assert not design.notes


def test_the_index_and_the_order_of_the_rows_can_be_named():
    expected = hr.coefficients(hr.ols("y ~ x", SERIES, time="year"))
    indexed = hr.ols("y ~ x", SERIES.set_index("year"), time="year")
    ordered = hr.ols("y ~ .", SERIES.sort_values("year")[["y", "x"]], time="row_order")
    for model in (indexed, ordered):
        assert_allclose(hr.coefficients(model), expected)


def test_a_row_without_a_cluster_is_left_out_and_counted():
    model = hr.ols("y ~ x", DATA.assign(firm=DATA["firm"].replace(0, np.nan)), cluster="firm")
    assert list(map(str, model.design.dropped)) == ["2 where 'firm' is missing"]
    rest = hr.ols("y ~ x", DATA[DATA["firm"] != 0], cluster="firm")
    assert_allclose(hr.coefficients(model), hr.coefficients(rest))


def test_a_subset_renumbers_its_clusters():
    design = hr.ols("y ~ x", DATA, cluster="firm", time="year").design
    rows = np.flatnonzero(DATA["firm"] % 2)
    (firms,) = design.subset(rows, design.encoded).dependence.clusters
    assert firms.count == 4
    assert_array_equal(firms.levels[firms.codes], DATA["firm"][rows])


@pytest.mark.parametrize(
    ("data", "declared", "words", "warning"),
    [
        (
            SERIES.query("year not in (2003, 2009, 2010)"),
            {"time": "year"},
            "2 gaps, the longest after 2008",
            False,
        ),
        (DATA, {"time": "year"}, "'year' repeats: 2000 has 9 rows", True),
        (pd.concat([DATA, DATA]), {"cluster": "firm", "time": "year"}, "within a cluster", False),
        (SERIES, {"cluster": "year"}, "Every cluster of 'year' has one row", True),
        (DATA, {"cluster": "firm"}, "those with one row (1)", False),
        (DATA.replace({"kind": {"b": "A"}}), {"cluster": "kind"}, "spelt much alike", True),
    ],
)
def test_what_is_odd_is_noted(data, declared, words, warning):
    ((text, warns),) = notes(data, **declared)
    assert words in text
    assert warns == warning


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cluster": "firm"}, "only one cluster: 'firm' is 0"),
        ({"time": "firm"}, "same in every row"),
        ({"time": "kind"}, "must hold numbers or dates.*row 0 has"),
        ({"time": "never"}, "must be finite, but row 0 has inf"),
        ({"cluster": "knid"}, "Did you mean 'kind'"),
        ({"cluster": ["kind", "w", "year"]}, "one column or two"),
        ({"cluster": SERIES["kind"]}, "names of columns, not their values"),
        ({"weight_type": "sampling"}, "no weights are given"),
        ({"weights": "w", "weight_type": "survey"}, "The choices are 'precision'"),
        ({"weights": "w / 8", "weight_type": "frequency"}, "whole numbers, but 'w / 8' is"),
        ({"weights": "w * 1e6", "weight_type": "frequency"}, "the limit is 10,000,000"),
    ],
)
def test_bad_declarations_name_their_cause(settings, message):
    with pytest.raises(hr.InputError, match=message):
        hr.ols("y ~ x", SERIES.assign(never=np.inf), **settings)


@pytest.mark.parametrize("cluster", [None, "firm"])
def test_frequency_weights_give_the_expanded_table(cluster):
    data = DATA.assign(w=np.resize([0, 2, 1, 0, 2], len(DATA)))  # as many rows as before
    counted = hr.ols("y ~ poly(x, 2)", data, weights="w", weight_type="frequency", cluster=cluster)
    expanded = hr.ols("y ~ poly(x, 2)", data.loc[data.index.repeat(data["w"])], cluster=cluster)
    assert_allclose(hr.coefficients(counted), hr.coefficients(expanded))
    assert hr.verdict(counted).pvalue == hr.verdict(expanded).pvalue


def test_sampling_weights_bear_on_the_coefficients_but_not_on_the_variance():
    model = hr.ols("y ~ x + kind", DATA, weights="w", weight_type="sampling")
    weighted, plain = (hr.ols("y ~ x + kind", DATA, weights=weights) for weights in ("w", None))
    for table in (hr.coefficients, hr.wald_tests, hr.wild_bootstrap):
        assert_allclose(table(model), table(weighted))
        assert_allclose(table(model.studied), table(weighted))
    for number in (
        lambda fit: hr.verdict(fit).pvalue,
        lambda fit: hr.run_test("white", fit).pvalue,
        lambda fit: hr.check_mean(fit).pvalue,
        lambda fit: hr.fit_variance(fit, "harvey").variances,
    ):
        assert_allclose(number(model), number(plain))
