"""What the search for outliers and the variance model owe each other."""

from dataclasses import replace

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.stages.outliers import by_variance_model
from hetreport.analysis.stages.reality import Reality
from hetreport.analysis.stages.variance import Modelled
from hetreport.variance.kinds import KINDS


def gross_errors(reality: Reality) -> list[int]:
    """The few rows that stand apart, which must not decide the variance model."""
    if reality.marked and reality.outliers and reality.outliers.gross:
        return sorted(reality.marked.positions.tolist())
    return []


def with_fitted_deviations(inputs: StageInputs, reality: Reality, modelled: Modelled) -> Reality:
    """The flagged rows get the standard deviations that the rest of the report gives them.

    They keep those of the resistant fit if they stand apart and yet shaped the variance model,
    which would then hide them.
    """
    marked = reality.marked
    outliers = reality.outliers
    if not (marked and outliers and outliers.count) or KINDS[modelled.fit.kind].follows_errors:
        return reality
    if outliers.apart and not set(marked.positions.tolist()) <= set(modelled.recipe.without):
        return reality
    # Unless a row is influential, the contest's rival of a few rows is about the flagged ones.
    spare = reality.influence.without is not None
    variances = modelled.fit.variances.to_numpy()
    marked, outliers = by_variance_model(inputs, marked, outliers, variances, spare)
    return replace(reality, marked=marked, outliers=outliers)
