"""The model that a report keeps: predictions and their limits for new rows, from plain data."""

MODEL_NAME = "model.json"
