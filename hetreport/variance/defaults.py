"""The defaults of the variance models that depend on how the rows belong together."""

from dataclasses import dataclass
from functools import singledispatch

from hetreport.data.design.dependence import IndependentRows, RowStructure


@dataclass(frozen=True)
class VarianceDefaults:
    """The `residuals` to fit, the `resampling` of limits and the method of the `adequacy` test.

    None leaves the choice to the method, or to the size of the problem.
    """

    residuals: str
    resampling: str | None = None
    adequacy: str | None = None


@singledispatch
def defaults_for(dependence: RowStructure) -> VarianceDefaults:
    """Blocks stay whole. Weights could lock onto a few, which would then look far too quiet."""
    return VarianceDefaults("ordinary", resampling="pairs", adequacy="blocks")


@defaults_for.register
def _for_independent_rows(dependence: IndependentRows) -> VarianceDefaults:
    return VarianceDefaults("weighted")
