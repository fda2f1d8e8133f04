"""The statistic of each named test, one module for each family."""
