"""Output that nobody reads any more, as after `| head`, must not change the exit status."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO


class _Tolerant:
    """A stream that discards what is written once its reader has gone."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._discarding():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._discarding():
            self._stream.flush()

    @contextmanager
    def _discarding(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Windows reports a closed pipe as an invalid argument.
            if not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:
                raise
            # Python flushes the stream again as it exits, and that must succeed.
            with Path(os.devnull).open("wb") as nowhere, suppress(io.UnsupportedOperation):
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def tolerating_closed_pipes() -> Iterator[None]:
    streams = sys.stdout, sys.stderr
    tolerant = [stream and _Tolerant(stream) for stream in streams]
    sys.stdout, sys.stderr = tolerant
    try:
        yield
    finally:
        sys.stdout, sys.stderr = streams
        for stream in filter(None, tolerant):
            stream.flush()
