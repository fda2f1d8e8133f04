"""What the tests of the judgement share.

A case changes a few numbers in the results of a known story, so that only its own rule decides.
"""

from hetreport.analysis.judgement.conclusion import concluded
from tests import stories
from tests.report.wording.parts import ONE_OUTLIER, change
from tests.report.wording.rivals import DEPENDENT

CHANGE = [change("x1", 0.01, 0.2)]
WEIGHTS = {"model__weights": "w", "model__weight_columns": ["x1"]}
FOUND = {"dependence__undeclared": DEPENDENT}
GROUP = ONE_OUTLIER | {"outliers__few": False}
OTHER_ROW = {"influence__row": 8}
CLUSTERS = {
    "covariance__clusters": [
        {"column": "g", "count": 50, "smallest": 4, "largest": 4, "effective": 50}
    ],
    "covariance__estimators__1__name": "CR2",
}
SERIES = {
    "covariance__series": {
        "column": "t",
        "periods": 200,
        "lags": 4,
        "cosines": 12,
        "autocorrelation": 0.3,
    }
}
KEPT = {"replicates__calibration__choice": "none", "replicates__calibration__reason": "kept"}
MISFITS = {"replicates__lack_of_fit__rejected": True}


def judged(story, changes):
    return concluded(stories.results(story, **changes))


def without(refitted):
    return ONE_OUTLIER | {"outliers__without": refitted}


def severity_of(results, code):
    finding = results.finding(code)
    return finding and finding.severity
