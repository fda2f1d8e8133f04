"""What the residuals say about the variance, the mean and the rows' dependence."""
