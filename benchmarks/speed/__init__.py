"""The timings that `python -m benchmarks.speed` prints."""
