"""Each limit beyond which even the recommended errors get a caution, from both sides."""

import pytest

from hetreport.analysis.judgement.cautions import cautions_of
from tests import stories


def codes(**changes):
    return [item.code for item in cautions_of(stories.results(stories.constant, **changes))]


@pytest.mark.parametrize(
    ("count", "effective", "df", "expected"),
    [
        (20, 10, 4, []),
        (19, 19, 2, ["few_clusters"]),
        (30, 14, 9, ["unequal_clusters"]),
        (100, 20, 9, []),
        (100, 19, 9, ["unequal_clusters"]),
        (20, 20, 3.9, ["few_clusters_behind"]),
    ],
)
def test_clusters(count, effective, df, expected):
    clusters = {"column": "g", "count": count, "smallest": 1, "largest": 9, "effective": effective}
    found = codes(
        covariance__clusters=[clusters],
        covariance__estimators__1__name="CR2",
        covariance__estimators__1__coefficients__0__df=1,  # the intercept's does not count
        covariance__estimators__1__coefficients__1__df=df,
    )
    assert found == expected


@pytest.mark.parametrize(
    ("cosines", "autocorrelation", "expected"),
    [(4, 0.84, []), (3, 0, ["short_series"]), (4, 0.86, ["unit_root"])],
)
def test_series(cosines, autocorrelation, expected):
    series = {"column": "t", "periods": 10**6, "lags": 1, "cosines": cosines}
    assert codes(covariance__series=series | {"autocorrelation": autocorrelation}) == expected
