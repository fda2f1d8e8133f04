import numpy as np

from hetreport.rivals.support import ComparisonRows


def sample_of(model):
    return ComparisonRows.of(model, model.covariates(), np.arange(model.nobs))
