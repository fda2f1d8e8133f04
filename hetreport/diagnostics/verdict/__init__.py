"""Whether the variance is constant, which covariates drive it, and by how much."""
