"""The output folder. A report replaces an earlier one whole or not at all."""

import shutil
import warnings
from collections.abc import Collection
from contextlib import suppress
from itertools import count
from pathlib import Path

from hetreport.errors import HetreportWarning, InputError, listing
from hetreport.report.interrupts import uninterrupted
from hetreport.report.manifest import MANIFEST_NAME, Manifest, sha256_of
from hetreport.report.staging import staging


def check_folder(folder: Path) -> None:
    """Refuse early a place that cannot take a report."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"'{existing}' is a file, so '{folder}' cannot be the output folder.")
    _earlier(folder)


def place(source: Path, target: Path) -> None:
    """Copy a file into an output folder, unless that would overwrite another."""
    check_folder(target.parent)
    if _exists(target) and not _same(source, target):
        raise InputError(f"'{target}' exists already. Choose another folder.")
    with staging(target.parent) as stage:
        Path(shutil.copy(source, stage)).replace(target)


def publish(
    stage: Path, folder: Path, names: list[str], keep: Collection[Path | None] = ()
) -> None:
    """Move the named files and the manifest in, and the earlier report out, but never `keep`.

    The manifest goes out first and comes in last, so a folder with a manifest is a whole report.
    """
    earlier = _earlier(folder)
    ours, intact = (earlier.outputs, earlier.intact(folder)) if earlier else ({}, [])
    present = [name for name in dict.fromkeys((*ours, *names)) if _exists(folder / name)]
    spare = {*intact, *(name for name in present if _same(folder / name, stage / name))}
    foreign = [name for name in present if name not in ours and name not in spare]
    if foreign:
        raise InputError(
            f"'{folder}' holds {listing(foreign)}, which no earlier report there accounts for. "
            "Choose another folder, or move that away."
        )
    backup = stage / ".earlier"
    moves = [(folder / MANIFEST_NAME, backup / MANIFEST_NAME)] if earlier else []
    edited = []
    for number, name in enumerate(present):
        path = folder / name
        target = backup / str(number)
        if path.resolve() in keep and not _same(path, stage / name):
            if name in names:
                raise InputError(f"The report would overwrite its own data, '{path}'.")
            continue
        if name not in spare:
            edited.append(target := _aside(path))
        moves.append((path, target))
    moves += [(stage / name, folder / name) for name in (*names, MANIFEST_NAME)]
    with uninterrupted():
        _move_all(moves)
        for parent in {source.parent for source, _ in moves} - {folder, stage}:
            with suppress(OSError):  # it is still in use
                parent.rmdir()
    if edited:
        kept = listing(path.name for path in edited)
        message = f"Files of the earlier report had been changed, and are kept as {kept}."
        warnings.warn(message, HetreportWarning, stacklevel=2)


def _earlier(folder: Path) -> Manifest | None:
    try:
        return Manifest.read(folder) if _exists(folder / MANIFEST_NAME) else None
    except InputError as error:
        raise InputError(f"The output folder '{folder}' cannot be reused. {error}") from None


def _same(path: Path, other: Path) -> bool:
    return path.is_file() and other.is_file() and sha256_of(path) == sha256_of(other)


def _exists(path: Path) -> bool:
    return path.is_symlink() or path.exists()


def _aside(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.edited-{number}") for number in count(1))
    return next(name for name in names if not _exists(name))


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise
