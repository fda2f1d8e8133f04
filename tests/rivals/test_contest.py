"""Each threshold and exception of the contest, on a sample that goes wrong without it."""

from dataclasses import replace

import numpy as np
import pytest

import hetreport as hr
from hetreport.rivals.contest import score_rivals
from hetreport.rivals.formulas import FormulaSearch
from hetreport.rivals.outliers import OutlierSet, RobustResiduals, candidate_sets, is_few
from hetreport.rivals.terms import Missed
from tests.rivals.designs import TRUTHS, contest, fitted
from tests.rivals.helpers import sample_of
from tests.samples import simulated

SEARCH = FormulaSearch(0.025)
CASES = {
    "many rows do not make a slight skew matter": ("slight skew", 600, 0),
    "an influential row is a rival": ("a pulling row", 20, 0),
    "outliers must beat one long tail": ("one long tail", 20, 1),
    "and an unequal spread": ("long tails", 70, 2),
    "the noisy end of a spread is not even named": ("unequal spread", 70, 0),
    "nor is it, when a skewed tail has its price": ("unequal spread", 20, 0),
    "the best set beats both accounts by most": ("four mistakes", 20, 3),
    "a formula may set gross errors aside too": ("a curve and a mistake", 20, 0),
    "a curve that one row makes is none, and gets no credit for it": ("a mistyped x", 20, 0),
    "nor does it explain the row": ("a mistyped x", 70, 10),
    "a term too slight to advise excuses no row": ("a slight curve and a far row", 2_500, 1),
    "a spread may follow a trend alone": ("a mistyped x", 20, 7),
    "the mean is refitted under its spread": ("a curve", 20, 4),
    "a gap proposes a set": ("one mistake", 20, 0),
    "a dozen rows are few in any table": ("four mistakes", 20, 0),
    "and so are 15%": ("fifteen shifted", 120, 0),
    "but not more than anyone would check": ("a subpopulation", 500, 0),
    "the range of sizes is not fitted to one row": ("long tails", 20, 0),
    "rows with leverage are cheaper to name": ("three far rows", 70, 0),
    "a common shift is paid for once": ("six shifted", 20, 0),
}


@pytest.mark.parametrize("name", CASES)
def test_the_contest_finds_the_truth(name):
    truth, rows, seed = CASES[name]
    assert TRUTHS[truth].holds(contest(truth, rows, seed))


def test_a_modest_lead_in_few_rows_does_not_prove_a_skew():
    scores = contest("a lognormal response", 20, 1).scores
    assert scores.scale - scores.real > 5
    assert not scores.skewed


def test_a_scale_that_explains_the_outliers_proves_a_skew_by_that():
    scores = contest("slight skew", 100, 71).scores
    assert scores.scale - scores.rows < 5
    assert (scores.outliers, scores.skewed) == ("explained", True)


def test_rows_that_stand_apart_are_preferred_to_a_better_set_that_does_not():
    model, fit = fitted("four mistakes", 70, 0)
    every, most = (OutlierSet.of(np.arange(first, 4), fit, model.projection) for first in (0, 1))
    sets = [replace(every, evidence=1.9), replace(most, evidence=2.1)]
    found = score_rivals(model, model.covariates(), np.arange(70), sets, None, SEARCH)
    assert (found.scores.outliers, found.flagged.rows.tolist()) == ("gross", [1, 2, 3])


@pytest.mark.parametrize(
    ("pvalue", "share", "matters"), [(0.01, 0.2, True), (0.01, 0.05, False), (0.2, 0.2, False)]
)
def test_terms_matter_if_they_are_both_clear_and_large(pvalue, share, matters):
    assert SEARCH.matters(Missed(pvalue, share)) == matters


def test_a_scale_comes_with_the_terms_that_it_would_miss():
    frame = simulated(200).assign(y=lambda x: np.exp(x.y / 2 + (x.x1 - 1.5) * (x.x2 - 1.5)))
    formulas = SEARCH.run(sample_of(hr.ols("y ~ x1 + x2 + group", frame)), np.arange(0))
    assert formulas.scale.formula.text == "log(y) ~ x1 + x2 + group + x1:x2"


def sets_among(rows, far, proposed=()):
    projection = fitted("normal errors", rows, 0)[0].projection
    errors = np.concatenate([far, np.linspace(-1, 1, rows - len(far))])
    found = candidate_sets(RobustResiduals(errors, np.ones(rows)), projection, proposed)
    return [item.rows.tolist() for item in found]


def test_each_wide_gap_proposes_a_set_but_none_among_the_ordinary_rows():
    assert sets_among(70, [900, 9, 9, 2.9]) == [[0], [0, 1, 2]]


@pytest.mark.parametrize(("rows", "count"), [(70, 20), (20, 9)])
def test_a_set_must_leave_most_of_the_rows(rows, count):
    assert sets_among(rows, [30] * count, [np.arange(count)]) == []


@pytest.mark.parametrize(
    ("count", "rows", "few"), [(20, 70, False), (60, 1_000, False), (60, 10_000, True)]
)
def test_how_many_rows_are_few(count, rows, few):
    assert is_few(count, rows) == few


def test_a_missed_curve_explains_the_rows_at_its_end():
    found = contest("a curve", 70, 10)
    assert (found.scores.outliers, found.formulas.best.power) == ("explained", 1)
