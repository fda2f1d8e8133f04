"""Which account of the unequal spread is best supported, and which formula to change to."""

from dataclasses import dataclass
from math import log
from typing import Literal

from hetreport.analysis.records.diagnosis import Verdict
from hetreport.analysis.records.inference import Refit
from hetreport.analysis.records.reality import Explanation, Mean, Remedy, Standing, Story
from hetreport.rivals.contest import DECISIVE, MARGIN, Contest

Name = Literal["real", "scale", "terms", "rows"]

SMALL_EFFECT = 1.25  # a ratio of standard deviations below which inference hardly suffers
_MOST = 0.5  # of the unequal spread
_STORIES: dict[Name, Story] = {
    "real": "real",
    "scale": "wrong_mean",
    "terms": "wrong_mean",
    "rows": "outliers",
}


@dataclass(frozen=True)
class Judgement:
    """`mean` now tells which of its remedies is advised."""

    story: Story
    contest: tuple[Explanation, ...]
    mean: Mean


def removed(verdict: Verdict, ratio: float) -> float | None:
    """The share of the log ratio of standard deviations that is gone; negative if it has grown."""
    if not verdict.heteroskedastic or verdict.size.ratio < 1.01:
        return None
    return 1 - log(ratio) / log(verdict.size.ratio)


def evens(verdict: Verdict, passes: bool, ratio: float) -> bool:
    """In large samples something significant always remains, so removing most of it counts."""
    return verdict.heteroskedastic and (passes or (removed(verdict, ratio) or 0) >= _MOST)


def judge(
    verdict: Verdict,
    contest: Contest,
    mean: Mean,
    flagged: Refit | None,
    influential: Refit | None,
    alpha: float,
) -> Judgement:
    """The story is the best supported rival among those that remove most of the unequal spread.

    `flagged` and `influential` are the analyses without those rows.
    """
    support: dict[Name, float | None] = {name: getattr(contest, name) for name in _STORIES}
    accidents = contest.accidents and not contest.explained
    pulled = influential is not None and not contest.apart
    rows = influential if pulled else flagged
    remedies: dict[Name, Remedy] = {
        "terms" if item.change == "terms" else "scale": item for item in mean.remedies
    }
    misfits = mean.misfit is not None and not mean.misfit.slight
    tried = {name: (item.verdict_pvalue, item.ratio) for name, item in remedies.items()}
    tried["real"] = (verdict.pvalue, verdict.size.ratio)
    # Mending a formula that is plainly wrong need remove less to be the cause.
    evening = {
        name
        for name, item in remedies.items()
        if item.removes or (misfits and (removed(verdict, item.ratio) or 0) >= _MOST / 2)
    }
    if rows and rows.ratio:
        tried["rows"] = (rows.verdict_pvalue, rows.ratio)
        if evens(verdict, not rows.heteroskedastic, rows.ratio):
            evening.add("rows")
    # A slight fault is no cause of anything, and a slight symptom is not worth another scale.
    counts: dict[Name, bool] = {
        "real": True,
        "terms": misfits,
        "scale": misfits or contest.skewed or verdict.size.ratio >= SMALL_EFFECT,
        "rows": pulled or (contest.apart and not contest.explained),
    }
    scores = {name: value for name in tried if (value := support[name]) is not None}
    # A spread that follows the mean is nearly the same model as another scale, so the two can stay
    # level. If something is surely amiss, a scale that cures it wins as the simpler account.
    sure = misfits or scores["real"] >= DECISIVE
    cures = sure and verdict.heteroskedastic and tried.get("scale", (0,))[0] > alpha
    leading = {
        name
        for name in scores
        if counts[name]
        if scores[name] - scores["rows" if accidents and name != "rows" and rows else "real"]
        > (-MARGIN if cures and name == "scale" else MARGIN)
    }

    def strongest(names: set[Name]) -> Name | None:
        return max(sorted(names), key=lambda name: round(scores[name], 6), default=None)

    causes = leading & evening
    best: Name = "rows" if accidents and "rows" in causes else strongest(causes) or "real"
    # Accidents that suffice are dealt with first. Only then can a scale be judged.
    advised = None if accidents and best == "rows" else strongest(causes & remedies.keys())
    if misfits and not advised and "terms" in remedies:
        # Added terms leave the coefficients their meaning, so a scale must do clearly better.
        clearly = "scale" in leading and scores["scale"] > scores["terms"] + MARGIN
        advised = "scale" if clearly else "terms"
    elif (misfits or contest.skewed) and not advised:
        advised = strongest(leading & {"scale"})

    def explanation(name: Name) -> Explanation:
        if name not in scores:
            standing: Standing = "absent" if support[name] is None else "behind"
            return Explanation(name=name, support=support[name], standing=standing)
        level = abs(scores[name] - scores[best]) <= MARGIN and not (accidents and name in remedies)
        if name == best:
            standing = "best"
        elif level and counts[name] and name in {"real", *evening}:
            standing = "close"
        else:
            standing = "separate" if name == advised or name in {"rows"} & leading else "behind"
        return Explanation(
            name=name,
            support=scores[name],
            verdict_pvalue=tried[name][0],
            ratio=tried[name][1],
            removed=None if name == "real" else removed(verdict, tried[name][1]),
            standing=standing,
        )

    marked = (x.model_copy(update={"advised": name == advised}) for name, x in remedies.items())
    return Judgement(
        story=_STORIES[best] if verdict.heteroskedastic else "constant",
        contest=tuple(map(explanation, _STORIES)),
        mean=mean.model_copy(update={"remedies": tuple(marked)}),
    )
