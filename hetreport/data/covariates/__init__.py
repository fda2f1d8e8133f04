"""The covariates that the variance may depend on, and flexible bases in them."""
