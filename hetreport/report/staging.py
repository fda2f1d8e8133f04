"""The hidden folder in which a report's files are made, and those that killed runs left behind.

A run holds a lock on a file in its folder. The system frees the lock however the run ends.
"""

import re
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hetreport.errors import InputError
from hetreport.report.interrupts import uninterrupted

_PREFIX = ".hetreport-"
_LOCK = "lock"
_FILES = "files"
_UNLOCKED_SECONDS = 3_600  # after which a folder that never got its lock counts as left behind


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A hidden folder on the same disk, where the files are made. Nothing of it remains."""
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _sweep(folder)
        # Not mkdtemp: on Windows, files that are made in its folder stay closed to other users.
        home = folder / f"{_PREFIX}{secrets.token_hex(8)}"
        home.mkdir()
        try:
            with (home / _LOCK).open("wb", buffering=0) as lock:
                with suppress(OSError):  # on a disk without locks, no other run gets one either
                    _hold(lock)
                lock.write(b"\n")
                (home / _FILES).mkdir()
                yield home / _FILES
        finally:
            with uninterrupted(), suppress(FileNotFoundError):  # another run may be sweeping it
                shutil.rmtree(home)
    except OSError as error:
        raise InputError(f"Cannot write to '{folder}': {error.strerror or error}.") from error
    finally:
        for path in created:
            with suppress(OSError):  # it is not empty, so the report is in it
                path.rmdir()


def unstaged(text: bytes, stage: Path, name: str) -> bytes:
    """Text in which the path of a staged file is the one it will have.

    The separator may be Windows', and doubled once for a string and once more for JSON.
    """
    parts = (re.escape(part) for part in (stage.parent.name, stage.name, name))
    return re.sub(r"(?:/|\\+)".join(parts).encode(), name.encode(), text)


def _sweep(folder: Path) -> None:
    for path in folder.glob(f"{_PREFIX}*"):
        # The error is that of a run that is alive, or of a folder that is not ours to remove.
        with suppress(OSError):
            if _is_staging(path) and _is_abandoned(path):
                shutil.rmtree(path)


def _is_staging(path: Path) -> bool:
    mode = path.lstat().st_mode
    name = path.name.removeprefix(_PREFIX)
    # Version 0.1.0 made them with mkdtemp.
    pattern = "[0-9a-f]{16}" + ("|[0-9a-z_]{8}" if stat.S_IMODE(mode) == stat.S_IRWXU else "")
    return stat.S_ISDIR(mode) and bool(re.fullmatch(pattern, name))


def _is_abandoned(home: Path) -> bool:
    path = home / _LOCK
    if not (path.exists() and path.stat().st_size):
        return time.time() - home.stat().st_mtime > _UNLOCKED_SECONDS
    with path.open("r+b") as lock:
        _hold(lock)
    return True


def _hold(lock: BinaryIO) -> None:
    """Lock the file until it is closed, or raise OSError."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
