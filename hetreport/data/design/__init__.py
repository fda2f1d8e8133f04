"""A table and a formula as a design: the rows used, their weights, and how they belong together."""
