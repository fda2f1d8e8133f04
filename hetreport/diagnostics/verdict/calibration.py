"""The options of the verdict and the identification, and the choice of how they resample."""

import numpy as np

from hetreport.diagnostics.verdict.permutation import Permutation
from hetreport.diagnostics.verdict.scores import Directions
from hetreport.diagnostics.verdict.sign_flips import SignFlips
from hetreport.errors import InputError, check_count, check_share
from hetreport.numerics.resampling import MOST_REPLICATES
from hetreport.regression import Regression

PERMUTATIONS = 1999


def check_options(alpha: float, permutations: int, permuted_rows: int) -> None:
    check_share("alpha", alpha)
    check_count("permutations", permutations, 19, MOST_REPLICATES)
    check_count("permuted_rows", permuted_rows, 100)
    if alpha * (permutations + 1) < 1:
        raise InputError(
            f"{permutations:,} permutations cannot give a p-value as small as alpha = {alpha:g}."
        )


def calibration(
    model: Regression,
    directions: Directions,
    permutations: int,
    permuted_rows: int,
    rng: np.random.Generator,
) -> Permutation | SignFlips:
    # Permuting only some rows takes the others' scores for independent, which tied ones are not.
    design = model.design
    partly = model.nobs > permuted_rows
    dependence = design.residual_dependence if partly else design.dependence
    if dependence:
        return SignFlips(model, dependence, directions, permutations, rng)
    return Permutation(model, directions, permutations, permuted_rows, rng)


def note_on(approximate: bool, dependent: bool) -> str | None:
    """What a result says of its calibration."""
    if dependent:
        return "by whole clusters or stretches of time" + (", approximate" if approximate else "")
    return "approximate: only the most influential rows were resampled" if approximate else None
