"""What was detected in the data, or done to them, in sentences that a report can print."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Note:
    """One sentence, free of paths. `column` is the header it is about, or None for the table."""

    text: str
    warning: bool = False
    column: str | None = None


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
