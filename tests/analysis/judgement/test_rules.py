"""Each rule of the story, and each of its exceptions, on evidence that only it decides."""

import pytest

from hetreport.analysis.judgement.evidence import StoryEvidence
from hetreport.analysis.judgement.spread import evens, removed
from hetreport.analysis.judgement.story import FORMULA_RULES, STORY_RULES, judge
from hetreport.analysis.records.diagnosis import Size, VerdictRecord
from hetreport.analysis.records.inference import Refit
from hetreport.analysis.records.reality import Mean, Misfit, Remedy
from hetreport.rivals.contest import RivalScores

# What a rival leaves: the verdict's p-value, and the ratio of standard deviations, which was 4.
CURES = (0.5, 3.5)
HALVES = (0.001, 1.9)
HELPS = (0.001, 2.5)
IDLE = (0.001, 4.0)


def verdict_of(pvalue, ratio):
    return VerdictRecord(
        pvalue=pvalue,
        heteroskedastic=pvalue <= 0.05,
        permutations=999,
        scores=(),
        size=Size(low=1, high=ratio, ratio=ratio),
        spread={"x": (), "y": ()},
    )


def evidence(*, pvalue=0.001, ratio=4.0, real=20.0, misfit=None, outliers="tail", **more):
    """`terms`, `scale`, `rows` and `influential` are each a lead over `real`, and what is left."""
    verdict = verdict_of(pvalue, ratio)

    def support(name):
        return real + more[name][0] if name in more else None

    def remedy(name, change):
        _, (left, ratio) = more[name]
        removes = evens(verdict, left > 0.05, ratio)
        return Remedy(
            change=change, formula=name, verdict_pvalue=left, ratio=ratio, removes=removes
        )

    def refit(name):
        if name not in more:
            return None
        _, (left, ratio) = more[name]
        empty = {"clears_mean": False, "coefficients": (), "changes": (), "moved": ()}
        return Refit(verdict_pvalue=left, heteroskedastic=left <= 0.05, ratio=ratio, **empty)

    changes = {"terms": "terms", "scale": "logarithm"}
    mean = Mean(
        pvalue=0.5,
        doubtful=False,
        kernel=None,
        missed=(),
        remedies=[remedy(name, change) for name, change in changes.items() if name in more],
        misfit=misfit and Misfit(share=misfit, term=None, shift=0, slight=misfit < 0.1),
    )
    rows = support("rows" if "rows" in more else "influential")
    skewed = more.get("skewed", False)
    return StoryEvidence(
        verdict=verdict,
        scores=RivalScores(real, support("terms"), support("scale"), rows, outliers, skewed),
        mean=mean,
        without_flagged=refit("rows"),
        without_influential=refit("influential"),
        inadequate=more.get("inadequate", False),
        dependence_found=more.get("dependent", False),
        alpha=0.05,
        tested_by_replicates=more.get("replicated", False),
    )


STORIES = {
    "a calm verdict needs no cause": (evidence(pvalue=0.5), "constant", "no_evidence"),
    "gross errors precede a better formula": (
        evidence(outliers="gross", rows=(5, CURES), scale=(30, CURES)),
        "outliers",
        "gross_errors",
    ),
    "an influential row does not": (
        evidence(influential=(5, CURES), scale=(30, CURES)),
        "wrong_mean",
        "leading_rival",
    ),
    "but it can win": (evidence(influential=(5, CURES)), "outliers", "leading_rival"),
    "so can a group": (evidence(outliers="group", rows=(5, CURES)), "outliers", "leading_rival"),
    "a tail cannot": (evidence(rows=(5, CURES)), "real", "no_rival"),
    "rows that stand apart are judged, and not the influential one": (
        evidence(outliers="gross", rows=(5, IDLE), influential=(5, CURES)),
        "real",
        "no_rival",
    ),
    "a formula gets no credit for setting gross errors aside": (
        evidence(outliers="gross", rows=(30, IDLE), scale=(31, HALVES)),
        "real",
        "no_rival",
    ),
    "half of the spread is enough": (evidence(scale=(5, HALVES)), "wrong_mean", "leading_rival"),
    "a third is not": (evidence(scale=(5, HELPS)), "real", "no_rival"),
    "unless the formula is plainly wrong": (
        evidence(misfit=0.3, terms=(5, HELPS)),
        "wrong_mean",
        "leading_rival",
    ),
    "a lead within the margin is chance": (evidence(scale=(1, HALVES)), "real", "no_rival"),
    "a slight spread is not worth another scale": (
        evidence(ratio=1.2, scale=(5, (0.5, 1.0))),
        "real",
        "no_rival",
    ),
    "unless the errors are skewed": (
        evidence(ratio=1.2, scale=(50, (0.5, 1.0)), skewed=True),
        "wrong_mean",
        "leading_rival",
    ),
    "or the formula misfits": (
        evidence(ratio=1.2, misfit=0.3, scale=(5, (0.5, 1.0))),
        "wrong_mean",
        "leading_rival",
    ),
    "a level scale that cures wins": (evidence(scale=(-1, CURES)), "wrong_mean", "simpler_scale"),
    "not from far behind": (evidence(scale=(-3, CURES)), "real", "no_rival"),
    "nor over a spread in doubt": (evidence(real=5, scale=(-1, CURES)), "real", "no_rival"),
    "unless the formula is wrong": (
        evidence(real=5, misfit=0.3, scale=(-1, CURES)),
        "wrong_mean",
        "simpler_scale",
    ),
    "replicates clear the formula": (
        evidence(scale=(5, CURES), replicated=True),
        "real",
        "no_rival",
    ),
    "unless it misfits": (
        evidence(misfit=0.3, scale=(5, CURES), replicated=True),
        "wrong_mean",
        "leading_rival",
    ),
    "they do not clear the rows": (
        evidence(influential=(5, CURES), replicated=True),
        "outliers",
        "leading_rival",
    ),
    "a formula does get credit for a group": (
        evidence(outliers="group", rows=(30, IDLE), scale=(31, HALVES)),
        "wrong_mean",
        "leading_rival",
    ),
    "an inadequate model": (evidence(inadequate=True), "variance_model", "variance_model_misfits"),
    "which dependence fakes": (evidence(inadequate=True, dependent=True), "real", "no_rival"),
}

FORMULAS = {
    "the cause is advised": (evidence(scale=(5, CURES)), "scale", "removes_spread"),
    "not before gross errors are checked": (
        evidence(outliers="gross", rows=(5, CURES), scale=(30, CURES)),
        None,
        None,
    ),
    "a row is no formula": (evidence(influential=(5, CURES)), None, None),
    "terms mend a misfit": (evidence(misfit=0.3, terms=(5, IDLE)), "terms", "mends_misfit"),
    "a slight one needs no mend": (evidence(misfit=0.05, terms=(5, IDLE)), None, None),
    "terms win a close contest": (
        evidence(misfit=0.3, terms=(5, IDLE), scale=(6, IDLE)),
        "terms",
        "mends_misfit",
    ),
    "and lose a clear one": (
        evidence(misfit=0.3, terms=(5, IDLE), scale=(9, IDLE)),
        "scale",
        "better_scale",
    ),
    "a scale for skewed errors": (evidence(scale=(50, IDLE), skewed=True), "scale", "better_scale"),
    "no scale without a need": (evidence(scale=(9, IDLE)), None, None),
    "an even spread gives a level scale no benefit": (
        evidence(pvalue=0.5, misfit=0.3, scale=(-1, CURES)),
        None,
        None,
    ),
}


@pytest.mark.parametrize("name", STORIES)
def test_the_story(name):
    given, story, rule = STORIES[name]
    account = judge(given)
    assert (account.story, account.rules.story) == (story, rule)


@pytest.mark.parametrize("name", FORMULAS)
def test_the_advised_formula(name):
    given, formula, rule = FORMULAS[name]
    account = judge(given)
    cure = account.mean.cure
    assert (cure and cure.formula, account.rules.formula) == (formula, rule)


def test_every_rule_decides_a_case():
    assert {rule for *_, rule in STORIES.values()} == set(STORY_RULES)
    assert {rule for *_, rule in FORMULAS.values()} == {*FORMULA_RULES, None}


@pytest.mark.parametrize(
    ("given", "name", "standing"),
    [
        (evidence(scale=(1, HALVES)), "scale", "close"),
        (evidence(scale=(1, IDLE)), "scale", "behind"),
        (evidence(outliers="gross", rows=(5, IDLE)), "rows", "separate"),
        (evidence(outliers="gross", rows=(5, CURES), scale=(6, CURES)), "scale", "behind"),
        (evidence(), "scale", "absent"),
        (evidence(), "real", "best"),
        (evidence(scale=(-9, HALVES)), "scale", "behind"),
        (evidence(scale=(-1, CURES)), "real", "close"),
        (evidence(scale=(1, HALVES), replicated=True), "scale", "behind"),
        (evidence(outliers="gross", rows=(1, CURES)), "rows", "close"),
        (evidence(rows=(5, IDLE)), "rows", "behind"),
        (evidence(rows=(1, CURES)), "rows", "close"),
        (evidence(misfit=0.3, terms=(5, IDLE)), "terms", "separate"),
    ],
)
def test_the_standing_of_a_rival(given, name, standing):
    assert {item.name: item.standing for item in judge(given).contest}[name] == standing


def test_no_share_is_taken_of_a_spread_too_small_to_measure():
    assert removed(verdict_of(0.01, 4.0), 2.0) == pytest.approx(0.5)
    assert removed(verdict_of(0.01, 1.02), 1.0) == pytest.approx(1)
    assert removed(verdict_of(0.01, 1.009), 1.0) is None
    assert removed(verdict_of(0.5, 4.0), 2.0) is None


@pytest.mark.parametrize(
    ("pvalue", "passes", "ratio", "even"),
    [
        (0.01, True, 4, True),
        (0.01, False, 1.9, True),
        (0.01, False, 2.1, False),
        (0.5, True, 1, False),
    ],
)
def test_a_refit_evens_the_spread_if_it_passes_or_removes_half(pvalue, passes, ratio, even):
    assert evens(verdict_of(pvalue, 4.0), passes, ratio) == even
