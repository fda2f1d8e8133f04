"""Every error that hetreport raises on purpose, and its one warning."""

import inspect
import linecache
import traceback
import warnings
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from pathlib import Path


class HetreportError(Exception):
    """The base of all hetreport's errors. The message names the cause."""


class InputError(HetreportError, ValueError):
    """The data, the formula, an option or the output folder cannot be used as given."""

    def _render_traceback_(self) -> list[str]:
        return _without_our_frames(self)


class NotApplicable(HetreportError):
    """A method cannot apply to these data. A report prints the reason and goes on."""

    def _render_traceback_(self) -> list[str]:
        return _without_our_frames(self)


class ReportError(HetreportError):
    """The analysis succeeded, but one of its outputs could not be made.

    `folder` holds the outputs that did finish, if there are any.
    """

    def __init__(self, reason: str, folder: Path | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.folder = folder

    def __str__(self) -> str:
        return self.reason + (f"\nWhatever finished is in '{self.folder}'." if self.folder else "")


class HetreportWarning(UserWarning):
    """A result was returned, but part of it is missing or needs care."""


def _without_our_frames(error: HetreportError) -> list[str]:
    """What Jupyter shows of a refusal: the user's own line, then the message."""
    theirs = None
    for frame, line in traceback.walk_tb(error.__traceback__):
        if frame.f_globals.get("__name__", "").partition(".")[0] == "hetreport":
            break
        theirs = f"Line {line}: {linecache.getline(frame.f_code.co_filename, line).strip()}"
    return [*filter(None, [theirs]), f"{type(error).__name__}: {error}"]


def listing(names: Iterable[object], most: int = 12) -> str:
    """Quote names for a message, cutting a long list short."""
    quoted = [repr(name) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def unknown(what: str, name: object, known: Collection[str]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest of them."""
    folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(str(name).casefold(), folded, n=1)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    choices = f"The choices are {listing(known, 40)}." if known else "There are none to choose."
    return InputError(f"There is no {what} {name!r}.{hint} {choices}")


def check_choice(what: str, name: object, known: Collection[str]) -> None:
    if not isinstance(name, str) or name not in known:
        raise unknown(what, name, known)


def check_share(name: str, value: float) -> None:
    """Require a level or a proportion strictly between 0 and 1."""
    if isinstance(value, str | list | dict) or not 0 < value < 1:
        raise InputError(f"{name} must lie between 0 and 1, but is {value!r}.")


def check_count(name: str, value: int, least: int, most: int | None = None) -> None:
    whole = hasattr(value, "__index__") and not isinstance(value, bool)
    if not (whole and least <= value and (most is None or value <= most)):
        span = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise InputError(f"{name} must be a whole number {span}, but is {value!r}.")


def warn(message: str) -> None:
    """Issue a `HetreportWarning` at the user's own line, however deep the call."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "hetreport":
        frame = frame.f_back
        level += 1
    warnings.warn(message, HetreportWarning, stacklevel=level)
