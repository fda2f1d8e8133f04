"""Executing a notebook: an `Executor` starts the `runner`, whose papermill drives the `kernel`."""
