"""How long an analysis will take, for whoever waits for it."""

_WORTH_SAYING = 45  # seconds


def forecast(rows: int, columns: int, wide_columns: int) -> str | None:
    """A sentence, unless the wait is short."""
    seconds = _seconds(rows, columns, wide_columns)
    if seconds < _WORTH_SAYING:
        return None
    minutes = int(float(f"{max(round(seconds / 60), 1):.2g}"))
    time = "a minute" if minutes == 1 else f"{minutes:,} minutes"
    return f"A model of {rows:,} rows by {columns:,} columns takes about {time}."


def _seconds(rows: int, columns: int, wide_columns: int) -> float:
    """Fitted to the times in docs/performance.md: passes, resampling and factorisations."""
    refitted = 1 if columns > wide_columns else 3
    passes = 4e-6 * rows * (columns + 4)
    resampling = 8e-6 * min(rows, 5_000) * columns
    return passes + resampling + 1.3e-8 * refitted * rows * columns**2
