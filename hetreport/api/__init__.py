"""The public functions that need a report or a figure: `analyze`, `read` and the plots."""
