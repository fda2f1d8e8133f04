"""What an error means to whoever runs the command: an exit status and a reason."""

import re
from dataclasses import dataclass
from traceback import format_exception

from hetreport.errors import HetreportError, ReportError

GATE_FAILED = 1
BAD_INPUT = 2
OUR_FAULT = 3

_NO_MEMORY = (
    "There is not enough memory for these data. Leave the columns that are not needed out of the "
    "file, take a sample of its rows, or give the run more memory."
)
_EXHAUSTED = re.compile(
    "out of memory|cannot allocate memory|bad_alloc|failed to map segment", re.IGNORECASE
)


@dataclass(frozen=True)
class Failure:
    """`trace` is the traceback of a fault of ours."""

    exit_status: int
    reason: str
    trace: str | None = None

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if _lacks_memory(error):
            return cls(BAD_INPUT, _NO_MEMORY)
        trace = "".join(format_exception(error))
        if isinstance(error, ReportError):
            foreseen = isinstance(error.__cause__, HetreportError | None)
            return cls(OUR_FAULT, error.reason, None if foreseen else trace)
        if isinstance(error, HetreportError):
            return cls(BAD_INPUT, str(error))
        return cls(OUR_FAULT, f"This is a fault of hetreport: {error!r}", trace)


def _lacks_memory(error: BaseException | None) -> bool:
    """Libraries say so in many ways, and their errors may have become the cause of another."""
    if error is None:
        return False
    foreign = not isinstance(error, HetreportError) and _EXHAUSTED.search(str(error))
    return isinstance(error, MemoryError) or bool(foreign) or _lacks_memory(error.__cause__)
