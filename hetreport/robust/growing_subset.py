"""The walk from half of the rows to all of them, taking in the nearest rows first."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from hetreport.numerics.arrays import Floats, Integers, Mask
from hetreport.robust.subsets import Fitter, SubsetFit

# Of a longer curve, the last half of this many steps is kept whole and the rest is thinned.
MOST_STEPS = 2_000


@dataclass(frozen=True)
class Stop:
    """A step at which the model was refitted, and the rows that then join, in their order.

    `following` is the subset of the next step, as bits.
    """

    step: int
    coefficients: Floats
    parameters: Floats
    scale: float
    following: np.ndarray
    queue: Integers


@dataclass
class Course:
    """`curve` is the minimum deletion residual at `steps`; `joined` is each row's last entry."""

    joined: Integers
    stops: list[Stop] = field(default_factory=list)
    steps: Integers = field(default_factory=lambda: np.empty(0, dtype=int))
    curve: Floats = field(default_factory=lambda: np.empty(0))

    def subset(self, size: int, first: Mask) -> tuple[Stop, Mask]:
        """The subset of this size, and the last fit before it."""
        if size <= self.stops[0].step:
            return self.stops[0], first
        stop = next(stop for stop in reversed(self.stops) if stop.step < size)
        inside = np.unpackbits(stop.following, count=len(first)).astype(bool)
        inside[stop.queue[: size - stop.step - 1]] = True
        return stop, inside


def schedule(first: int, rows: int, refits: int) -> list[int]:
    """The steps with a refit: all of them, or ever closer together towards the end."""
    steps = [first]
    while (left := rows - steps[-1]) > 0:
        remaining = max(refits - len(steps), 1)
        kept = int(left ** (1 - 1 / remaining)) if remaining > 1 else 0
        steps.append(steps[-1] + 1 if remaining >= left else rows - min(kept, left - 1))
    return steps


def nearest(scores: Floats, size: int) -> Mask:
    inside = np.zeros(len(scores), dtype=bool)
    inside[np.argpartition(scores, size - 1)[:size]] = True
    return inside


def grow(fitter: Fitter, fit: SubsetFit, sizes: list[int], pinned: Mask) -> SubsetFit:
    """Pass through subsets of these sizes without keeping a record."""
    for size in sizes:
        scores = np.where(pinned, -1, fit.scores())
        inside = nearest(fitter.keys(scores), size)
        fit = fitter.refit(fit, inside, fitter.informing(fit, scores, inside))
    return fit


def walk(fitter: Fitter, fit: SubsetFit, steps: list[int], pinned: Mask) -> Course:
    """Go on from a fit to the first step's rows. Rows may leave the subset as well as join it."""
    rows = len(pinned)
    columns = fitter.span.width
    course = Course(np.where(fit.inside, steps[0], rows))
    pieces = []
    for step, goal in zip(steps, [*steps[1:], rows], strict=True):
        scores = fit.scores()
        total = float(scores**2 @ fit.inside)
        scale = total / (step - columns)
        if step == rows:
            empty = np.empty(0, dtype=int)
            course.stops.append(Stop(step, fit.coefficients, fit.parameters, scale, empty, empty))
            break
        scores[pinned] = -1
        keys = fitter.keys(scores)
        # One place at a time is several times quicker than both at once.
        order = keys.argpartition(goal - 1)[:goal]
        if goal > step + 1:
            order = order[keys[order].argpartition(step)]
        queue = order[step:][keys[order[step:]].argsort()]
        if goal == step + 1:
            judged = scores.compress(~(fit.inside | fit.strangers))
            least = judged.min() if len(judged) else 0.0
            pieces.append(np.array([least / np.sqrt(max(scale, 1e-300))]))
        else:
            # Between refits the rows join in a fixed order, each adding its square to the sum.
            sums = total + np.r_[0, np.cumsum(scores[queue[:-1]] ** 2)]
            scales = sums / np.arange(step - columns, goal - columns)
            pieces.append(scores[queue] / np.sqrt(np.maximum(scales, 1e-300)))
        inside = np.zeros(rows, dtype=bool)
        inside[order[:step]] = inside[queue[0]] = True
        bits = np.packbits(inside)
        course.stops.append(Stop(step, fit.coefficients, fit.parameters, scale, bits, queue[1:]))
        course.joined[inside & ~fit.inside] = step + 1
        course.joined[queue[1:]] = np.arange(step + 2, goal + 1)
        inside[queue] = True
        refit = fitter.followed if goal == step + 1 else fitter.refit
        fit = refit(fit, inside, fitter.informing(fit, scores, inside))
    curve = np.concatenate(pieces)
    kept = _thinned(curve)
    course.steps = steps[0] + kept
    course.curve = curve[kept]
    return course


def _thinned(curve: Floats) -> Integers:
    """Positions to keep: in each stretch its sharpest rise, which is where outliers begin."""
    if len(curve) <= MOST_STEPS:
        return np.arange(len(curve))
    whole = MOST_STEPS // 2
    edges = np.unique(len(curve) - np.geomspace(len(curve), whole, whole).round().astype(int))
    rises = np.diff(curve, prepend=np.inf)
    sharpest = [start + rises[start:end].round(9).argmax() for start, end in pairwise(edges)]
    return np.r_[sharpest, np.arange(edges[-1], len(curve))]
