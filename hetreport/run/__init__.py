"""One run: a job is analysed, its report is saved, and a saved report is rendered or verified."""
