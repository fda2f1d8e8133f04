"""The record of a kernel test, which the checks of the mean and of the variance model share."""

from collections.abc import Callable

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.plot_data import curve
from hetreport.analysis.records.reality import Smoothing
from hetreport.analysis.remarks import Remarks, approximated
from hetreport.inference.kernel_test import KernelTest

_NEAR = 2.5  # another seed could put a p-value within this factor of the level on its other side
_MOST_REPLICATES = 9_999
_MOST_CELLS = 1_500_000


def decisive(found: KernelTest, test: Callable[..., KernelTest], level: float) -> KernelTest:
    """A test that ends near its level is repeated with many replicates, the same for any seed."""
    more = min(_MOST_REPLICATES, _MOST_CELLS // found.rows)
    near = 1 / _NEAR < found.pvalue / level < _NEAR
    return test(replicates=more, seed=0) if near and more > 3 * found.replicates else found


def describe_smoothing(inputs: StageInputs, test: KernelTest) -> tuple[Smoothing, Remarks]:
    trace = test.trace[test.trace["covariate"] == test.covariate]
    record = Smoothing(
        statistic=test.statistic,
        pvalue=test.pvalue,
        rejected=test.pvalue <= inputs.settings.alpha,
        covariate="fitted values" if test.covariate == "fitted" else test.covariate,
        trace=curve(trace["bandwidth"].fillna(0).to_numpy(), trace["pvalue"].to_numpy()),
    )
    return record, approximated("Kernel tests", test.approximation)
