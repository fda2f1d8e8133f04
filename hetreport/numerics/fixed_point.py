"""Iteration to a fixed point, for estimating equations that minimise nothing."""

from collections.abc import Callable

import numpy as np

from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats

MOST_ITERATIONS = 200

_TOLERANCE = 1e-7
_LARGEST_CHANGE = 2.0


def settle(
    propose: Callable[[Floats], tuple[Floats, Floats]], start: Floats, subject: str
) -> tuple[Floats, int]:
    """Follow the proposed moves until they vanish. Returns the point and the iterations taken.

    `propose` gives a move and the relative changes that it would make in the quantities of
    interest. Plain iteration often overshoots and cycles, so each step is shortened to the length
    that the last two moves suggest (a secant rule). Raises if the moves do not vanish.
    """
    point = start
    length = 1.0
    previous = None
    for iteration in range(1, MOST_ITERATIONS + 1):
        move, changes = propose(point)
        largest = float(np.abs(changes).max())
        if not np.isfinite(largest):
            break
        if largest < _TOLERANCE:
            return point + move, iteration
        if previous is not None:
            removed = 1 - float(changes @ previous / (previous @ previous))
            length = length / removed if removed > 0 else 2 * length
        length = min(max(length, 0.01), 1.0, _LARGEST_CHANGE / largest)
        point = point + length * move
        previous = changes
    raise NotApplicable(f"{subject} did not converge in {iteration} iterations.")
