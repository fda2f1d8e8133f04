"""One run: a job is executed, its report is saved, and a saved report is rendered or verified."""
