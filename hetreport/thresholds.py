"""The default sizes beyond which a method takes its form for large data.

Each has the name of its setting, and of the argument that the single methods take.
"""

EXACT_ROWS = 2_000
PERMUTED_ROWS = 5_000
KERNEL_ROWS = 10_000
BOOTSTRAP_ROWS = 20_000
COMPARISON_ROWS = 20_000
FITTED_ROWS = 100_000  # of the smooth variance model; other kinds have their own
CONTEST_ROWS = 5_000  # in which rival explanations are compared, or comparison_rows if fewer
WIDE_COLUMNS = 500
