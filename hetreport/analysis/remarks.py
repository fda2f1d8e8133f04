"""What a stage skipped or approximated. It returns these remarks beside what it found."""

from collections.abc import Callable
from typing import TypeAlias, TypeVar

from hetreport.analysis.results import Skipped
from hetreport.errors import NotApplicable

Part = TypeVar("Part")

# A sentence tells of an approximation.
Remarks: TypeAlias = tuple[Skipped | str, ...]


def attempt(part: str, compute: Callable[[], Part]) -> tuple[Part | None, Remarks]:
    """The result of a part of the analysis, or None and why it cannot apply."""
    return attempt_stage(part, lambda: (compute(), ()))


def attempt_stage(
    part: str, stage: Callable[[], tuple[Part, Remarks]]
) -> tuple[Part | None, Remarks]:
    """The same for a part that returns remarks of its own."""
    try:
        return stage()
    except NotApplicable as reason:
        return None, (Skipped(part=part, reason=str(reason)),)


def approximated(method: str, how: str | None) -> Remarks:
    """The remark for a method that says `how` it was approximated, if it was."""
    return (f"{method}: {how}",) if how else ()


def skips_among(remarks: Remarks) -> tuple[Skipped, ...]:
    return tuple(remark for remark in remarks if isinstance(remark, Skipped))


def approximations_among(remarks: Remarks) -> tuple[str, ...]:
    return tuple(dict.fromkeys(remark for remark in remarks if isinstance(remark, str)))
