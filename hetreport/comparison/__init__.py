"""Stored reports side by side: several specifications, or one model over time."""
