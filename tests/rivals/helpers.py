import numpy as np

from hetreport.rivals.support import Sample


def sample_of(model):
    return Sample.of(model, model.covariates(), np.arange(model.nobs))
