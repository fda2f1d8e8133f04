"""The bytes of a file or of standard input: hashed as they came, then unpacked."""

import bz2
import gzip
import hashlib
import lzma
import os
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import IO, Any

from hetreport.errors import InputError, listing

MOST_UNPACKED_BYTES = 4 * 10**9
BLOCK = 1 << 20

_FORMULA = re.compile(r"[^~]*[^~/\\]~(?!\d+[/\\.]).")  # but not ~/a.csv, nor PROGRA~1\a.csv
_PACKINGS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "META-INF/manifest.xml"}


@dataclass(frozen=True)
class File:
    """`stream` can seek. `name` hints at the format, and `title` begins an error message."""

    stream: IO[bytes]
    name: str
    title: str
    path: Path | None
    sha256: str
    packing: str | None = None

    def rewound(self) -> IO[bytes]:
        self.stream.seek(0)
        return self.stream


@contextmanager
def opened(source: str | os.PathLike[str]) -> Iterator[File]:
    with ExitStack() as stack:
        file = _open(source, stack)
        try:
            file = _unpack(file, stack)
        except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{file.title} cannot be unpacked: {error}.") from error
        except zipfile.BadZipFile as error:
            raise InputError(f"{file.title} is a damaged zip archive or workbook.") from error
        if not file.rewound().read(1):
            raise InputError(f"{file.title} is empty.")
        yield file


@contextmanager
def blaming(file: File, kind: str, advice: str = "") -> Iterator[None]:
    """For a damaged file the libraries raise errors of every kind, and those in Rust panic."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise InputError(f"{file.title} cannot be read as {kind} ({error}).{advice}") from error


def _open(source: str | os.PathLike[str], stack: ExitStack) -> File:
    text = os.fspath(source)
    title = "Standard input" if text == "-" else f"The data file '{text}'"
    if re.match(r"\w\w+://", text):
        raise InputError(f"'{text}' is an address. Download the data, and give the file's path.")
    path = None
    stream = getattr(sys.stdin, "buffer", None)
    try:
        if text != "-":
            path = Path(os.path.expanduser(text))  # noqa: PTH111  (Path's raises for a name like ~x)
            stream = stack.enter_context(path.open("rb"))
        elif stream is None or stream.isatty():
            raise InputError("Nothing is piped to standard input. Give the path of a file.")
        if path is None or not path.is_file():
            # A pipe can be read only once, and detection needs several passes.
            copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            shutil.copyfileobj(stream, copy, BLOCK)
            path = None
            stream = copy
        stream.seek(0)
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        if _FORMULA.match(text) and not os.path.lexists(text):
            raise InputError(
                f"{title} does not exist, and looks like a formula. In Python the formula comes "
                'first and the data second, as in ("y ~ x", data).'
            ) from error
        if isinstance(error, FileNotFoundError):
            raise InputError(f"{title} does not exist.") from error
        raise InputError(f"{title} cannot be read: {error.strerror}.") from error
    return File(stream, PurePath(text).name.lower(), title, path and path.resolve(), digest)


def _unpack(file: File, stack: ExitStack) -> File:
    start = file.rewound().read(10)
    packing = next((name for name, (magic, _) in _PACKINGS.items() if re.match(magic, start)), None)
    if packing:
        name = PurePath(file.name).stem
        packed = _PACKINGS[packing][1](file.rewound())
    elif start.startswith(b"PK\x03\x04"):
        archive = stack.enter_context(zipfile.ZipFile(file.rewound()))
        _check_size(sum(member.file_size for member in archive.infolist()), file)
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return file
        member = _only_member(archive, file)
        packing = "zip"
        name = member.lower()
        packed = archive.open(member)
    else:
        return file
    plain = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    with packed:
        while block := packed.read(BLOCK):
            plain.write(block)
            _check_size(plain.tell(), file)
    plain.seek(0)
    return replace(file, stream=plain, name=name, packing=packing)


def _only_member(archive: zipfile.ZipFile, file: File) -> str:
    """The one file of an archive, not counting folders and what macOS adds."""
    names = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not PurePath(name).name.startswith(".")
    ]
    if len(names) != 1:
        raise InputError(
            f"{file.title} is an archive of {len(names)} files ({listing(names)}). "
            "Unpack it, and give the one with the data."
        )
    return names[0]


def _check_size(size: int, file: File) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{file.title} unpacks to more than the limit of {MOST_UNPACKED_BYTES:,} bytes. "
            "Unpack it yourself, or save it as Parquet."
        )
