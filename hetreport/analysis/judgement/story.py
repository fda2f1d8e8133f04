"""Which account of the unequal spread to give, and which formula to change to.

Each of the two questions has an ordered list of rules. The first rule that applies decides, and
its name is stored with the results.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from hetreport.analysis.judgement.evidence import StoryEvidence
from hetreport.analysis.judgement.spread import removed
from hetreport.analysis.records.judgement import DecidingRules, FormulaRule, StoryRule
from hetreport.analysis.records.reality import Explanation, Mean, RivalName, Standing, Story
from hetreport.rivals.support import MARGIN

Rule = TypeVar("Rule")

STORIES: dict[RivalName, Story] = {
    "real": "real",
    "scale": "wrong_mean",
    "terms": "wrong_mean",
    "rows": "outliers",
}


def _no_evidence(evidence: StoryEvidence) -> RivalName | None:
    """Without a significant verdict there is nothing to explain."""
    return None if evidence.verdict.heteroskedastic else "real"


def _gross_errors(evidence: StoryEvidence) -> RivalName | None:
    """Gross errors that suffice come first, since no formula can be judged with them."""
    return "rows" if evidence.rows_come_first else None


def _leading_rival(evidence: StoryEvidence) -> RivalName | None:
    """The best supported of the rivals that lead by the margin and remove the unequal spread."""
    return evidence.strongest(name for name in evidence.causes if evidence.lead(name) > MARGIN)


def _simpler_scale(evidence: StoryEvidence) -> RivalName | None:
    """In a close contest, a scale that evens out the variance is the simpler account."""
    return "scale" if "scale" in evidence.causes else None


def _variance_model_misfits(evidence: StoryEvidence) -> RivalName | None:
    """The spread is real, but not of the fitted shape. An undeclared dependence can fake that."""
    if evidence.inadequate and not evidence.dependence_found:
        return "real"
    return None


def _no_rival(evidence: StoryEvidence) -> RivalName | None:
    """Really unequal variance stands unless a rival displaces it."""
    return "real"


STORY_RULES: dict[StoryRule, Callable[[StoryEvidence], RivalName | None]] = {
    "no_evidence": _no_evidence,
    "gross_errors": _gross_errors,
    "leading_rival": _leading_rival,
    "simpler_scale": _simpler_scale,
    "variance_model_misfits": _variance_model_misfits,
    "no_rival": _no_rival,
}
# These rules tell a story of their own, and not their rival's.
_OWN_STORIES: dict[StoryRule, Story] = {
    "no_evidence": "constant",
    "variance_model_misfits": "variance_model",
}


def _removes_spread(evidence: StoryEvidence) -> RivalName | None:
    """A formula that removes the unequal spread, unless gross errors must be checked first."""
    if evidence.rows_come_first:
        return None
    return evidence.strongest(name for name in evidence.causes if name != "rows")


def _mends_misfit(evidence: StoryEvidence) -> RivalName | None:
    """Added terms leave the coefficients their meaning, so a scale must do clearly better."""
    rivals = evidence.rivals
    if not (evidence.misfits and "terms" in rivals):
        return None
    if evidence.leads("scale") and rivals["scale"].support > rivals["terms"].support + MARGIN:
        return None
    return "terms"


def _better_scale(evidence: StoryEvidence) -> RivalName | None:
    """A leading scale, for a formula that misfits or whose errors are skewed."""
    needed = evidence.misfits or evidence.scores.skewed
    return "scale" if needed and evidence.leads("scale") else None


FORMULA_RULES: dict[FormulaRule, Callable[[StoryEvidence], RivalName | None]] = {
    "removes_spread": _removes_spread,
    "mends_misfit": _mends_misfit,
    "better_scale": _better_scale,
}


@dataclass(frozen=True)
class Account:
    """The `story` and the rules behind it. `mean` now tells which of its remedies is advised."""

    story: Story
    rules: DecidingRules
    contest: tuple[Explanation, ...]
    mean: Mean


def judge(evidence: StoryEvidence) -> Account:
    """Apply both lists of rules, and give each rival its standing."""
    story_rule, best = _first_that_applies(STORY_RULES, evidence) or ("no_rival", "real")
    formula_rule, advised = _first_that_applies(FORMULA_RULES, evidence) or (None, None)
    remedies = tuple(
        remedy.model_copy(update={"advised": remedy.rival == advised})
        for remedy in evidence.mean.remedies
    )
    return Account(
        story=_OWN_STORIES.get(story_rule, STORIES[best]),
        rules=DecidingRules(story=story_rule, formula=formula_rule),
        contest=tuple(_explanation(evidence, name, best, advised) for name in STORIES),
        mean=evidence.mean.model_copy(update={"remedies": remedies}),
    )


def _first_that_applies(
    rules: dict[Rule, Callable[[StoryEvidence], RivalName | None]], evidence: StoryEvidence
) -> tuple[Rule, RivalName] | None:
    for name, rule in rules.items():
        rival = rule(evidence)
        if rival:
            return name, rival
    return None


def _explanation(
    evidence: StoryEvidence, name: RivalName, best: RivalName, advised: RivalName | None
) -> Explanation:
    if name not in evidence.rivals:
        support = getattr(evidence.scores, name)
        standing: Standing = "absent" if support is None else "behind"
        return Explanation(name=name, support=support, standing=standing)
    rival = evidence.rivals[name]
    return Explanation(
        name=name,
        support=rival.support,
        verdict_pvalue=rival.verdict_pvalue,
        ratio=rival.ratio,
        removed=None if name == "real" else removed(evidence.verdict, rival.ratio),
        standing=_standing(evidence, name, best, advised),
    )


def _standing(
    evidence: StoryEvidence, name: RivalName, best: RivalName, advised: RivalName | None
) -> Standing:
    if name == best:
        return "best"
    if evidence.is_close(name, best):
        return "close"
    if name == advised or (name == "rows" and evidence.leads("rows")):
        return "separate"
    return "behind"
