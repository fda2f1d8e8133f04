"""Each threshold and exception in the choice among the first page's answers."""

import pytest

from hetreport.analysis.migration import migrated
from tests import stories
from tests.analysis.judgement.cases import CHANGE, FOUND, KEPT, OTHER_ROW, judged, without
from tests.report.wording.parts import ONE_OUTLIER, refit
from tests.report.wording.rivals import TAIL, advised, misfit, old, pulling, shifted
from tests.report.wording.sensitivity import shift
from tests.stories import calibration, constant, experiment, missed_logarithm, outliers, real

DOMINANT = {"influence__dominant": {"row": 7, "share": 0.4, "studentised": 5}}
PULLS = pulling(refit(0.5))
FEW_ROWS = {"model__df_residual": 12}
ROUGH = {"story": "variance_model"}
NO_GAIN = {"variance__weighted__width": 0.95}
ONE_ROW = TAIL | PULLS | {"story": "outliers"}


def score(fitted, deviations):
    spread = {"x": fitted, "y": deviations}
    return {"model__response_kind": "score", "model__ceiling": 10, "verdict__spread": spread}


def leaving(share, pvalue):
    """The scale removes this share of the unequal spread, and leaves the verdict this p-value."""
    return advised("power", verdict_pvalue=pvalue) | {"contest__1__removed": share}


def falling(ratio):
    return advised("power", ratio) | {"verdict__size__ratio": 4}


ANSWERS = [
    ("is_real", "yes", real, {}),
    ("is_real", "too_few_rows", real, FEW_ROWS),
    ("is_real", "yes", calibration, FEW_ROWS),
    ("is_real", "too_few_rows", experiment, FEW_ROWS),
    ("is_real", "as_far_as_checked", real, {"outliers": None}),
    ("is_real", "probably", real, {"contest__2__standing": "close"}),
    ("is_real", "probably", real, {"variance__effects__0__lower": 0.9}),
    ("is_real", "yes", real, {"variance__effects": []}),
    ("is_amiss", "nothing", constant, {}),
    ("is_amiss", "misfit", constant, misfit(0.3)),
    ("is_amiss", "skewed", constant, advised("logarithm")),
    ("is_amiss", "dependence", constant, FOUND),
    ("is_amiss", "grave", constant, pulling(shifted(1, 2))),
    ("is_amiss", "minor", constant, PULLS),
    ("dominant_row", True, constant, DOMINANT | TAIL | misfit(0.3)),
    ("dominant_row", True, constant, DOMINANT | {"influence__row": 7}),
    ("dominant_row", True, constant, DOMINANT | PULLS | OTHER_ROW),
    ("dominant_row", False, constant, DOMINANT | ONE_OUTLIER),
    ("dominant_row", False, constant, DOMINANT | PULLS),
    ("ceiling_explains", True, real, score([2, 6, 7], [2, 2, 1])),
    ("ceiling_explains", False, real, score([2, 6, 9], [1, 2, 2])),
    ("ceiling_explains", False, real, score([1, 2, 3], [2, 2, 1])),
    ("ceiling_explains", False, real, score([], [])),
    ("ceiling_explains", False, constant, score([2, 6, 9], [2, 2, 1])),
    ("removal", "all", missed_logarithm, {"contest__1__removed": 0.98}),
    ("removal", "share", missed_logarithm, {"contest__1__removed": 0.9}),
    ("removal", "significance", missed_logarithm, leaving(0.3, 0.4)),
    ("removal", "share", missed_logarithm, leaving(0.6, 0.4)),
    ("removal", "share", missed_logarithm, leaving(0.3, 0.01)),
    ("removal", None, real, advised("power")),
    ("removal", None, real, PULLS),
    ("removal", "most", real, ONE_ROW | pulling(refit(0.01))),
    ("misfit_moves_estimate", True, real, misfit(0.3, "x1", 2.5)),
    ("misfit_moves_estimate", False, real, misfit(0.3, "x1", 1.5)),
    ("misfit_moves_estimate", False, real, misfit(0.3, None, 2.5)),
    ("formula_gain", "ratio", real, falling(3.3)),
    ("formula_gain", "fit", real, falling(3.5)),
    ("formula_gain", "fit", constant, falling(3.3)),
    ("slight_misfit", True, real, misfit(0.05)),
    ("slight_misfit", False, real, misfit(0.05) | advised("power")),
    ("slight_misfit", False, real, misfit(0.05) | pulling(shifted(1, 2))),
    ("rough_variances", True, real, ROUGH),
    ("rough_variances", False, real, {}),
    ("rough_variances", False, real, ROUGH | misfit(0.3)),
    ("rough_variances", False, real, ROUGH | FOUND),
    ("flagged", None, constant, {}),
    ("flagged", "tail", constant, TAIL),
    ("flagged", None, constant, TAIL | DOMINANT),
    ("flagged", "apart", constant, ONE_OUTLIER | DOMINANT | {"influence__dominant__row": 8}),
    ("flagged", None, constant, TAIL | PULLS),
    ("flagged", "tail", constant, TAIL | PULLS | OTHER_ROW),
    ("flagged", "tail", constant, TAIL | {"influence__row": 7}),
    ("flagged", None, constant, TAIL | misfit(0.3)),
    ("flagged", None, constant, TAIL | FOUND),
    ("flagged", None, calibration, TAIL),
    ("flagged", "tail", calibration, TAIL | KEPT),
    ("flagged", "tail", real, TAIL),
    ("flagged", "tail", real, ONE_ROW | OTHER_ROW),
    ("by_flagged", True, constant, TAIL),
    ("by_flagged", False, constant, TAIL | PULLS),
    ("by_flagged", True, constant, ONE_OUTLIER | PULLS),
    ("by_flagged", False, constant, {}),
    ("influential", "cause", real, ONE_ROW),
    ("influential", None, outliers, {}),
    ("influential", None, constant, {}),
    ("influential", "pulls", constant, TAIL | PULLS),
    ("influential", None, constant, ONE_OUTLIER | PULLS),
    ("influential", "pulls", constant, ONE_OUTLIER | PULLS | OTHER_ROW),
    ("without_flagged", "change", constant, without(refit(0.5, CHANGE))),
    ("without_flagged", "unequal", constant, without(refit(0.01))),
    ("without_flagged", "none", real, without(refit(0.01))),
    ("unweighted", None, real, {}),
    ("unweighted", "shifts", real, shift(0.01)),
    ("unweighted", "little_gain", real, NO_GAIN),
    ("unweighted", None, real, NO_GAIN | {"variance__kind": "constant"}),
    ("unweighted", None, real, {"variance__weighted": None}),
    ("unweighted", None, constant, {}),
]


@pytest.mark.parametrize(("name", "choice", "story", "changes"), ANSWERS)
def test_an_answer(name, choice, story, changes):
    assert getattr(judged(story, changes).judgement, name) == choice


@pytest.mark.parametrize(("severity", "choice"), [("warning", "apart"), ("caution", "tail")])
def test_a_tail_of_which_0_1_0_warned_still_stands_apart(severity, choice):
    stored = stories.results(constant, **TAIL, **old(("outliers", severity)))
    assert migrated(stored).judgement.flagged == choice
