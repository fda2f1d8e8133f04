"""The record of a kernel test, which the checks of the mean and of the variance model share."""

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.plot_data import curve
from hetreport.analysis.records.reality import Smoothing
from hetreport.analysis.remarks import Remarks, approximated
from hetreport.inference.kernel_test import KernelTest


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
