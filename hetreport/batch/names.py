"""Folder names that are safe on every system, and that no two jobs share."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import count

INDEX_NAME = "index.html"
INDEX_ADDRESS = f"../{INDEX_NAME}"  # from the folder of a job

_LONGEST = 48  # bytes, which leaves room below Windows' limit on a whole path
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def folder_names(names: Mapping[str, str], taken: Iterable[str]) -> dict[str, str]:
    """A folder for each key. Names that would clash all get a hash, so their order does not matter.

    No folder has a dot, so none can be hidden or be mistaken for one of the batch's own files.
    """
    wanted = {key: _safe(name) for key, name in names.items()}
    claims = Counter(map(_folded, (*wanted.values(), *taken)))
    folders = {}
    for key, folder in sorted(wanted.items()):
        if claims[_folded(folder)] > 1 or _DEVICES.fullmatch(_folded(folder)):
            others = (f"{wanted[key]}-{_tag(key, attempt)}" for attempt in count())
            folder = next(other for other in others if not claims[_folded(other)])
            claims[_folded(folder)] += 1
        folders[key] = folder
    return folders


def _safe(name: str) -> str:
    signs = (
        sign if sign == "-" or unicodedata.category(sign)[0] in "LMN" else "_"
        for sign in unicodedata.normalize("NFC", name)
    )
    # A leading hyphen would be read as a flag.
    text = re.sub(r"(^-|_)_*", "_", "".join(signs))
    return text.encode()[:_LONGEST].decode(errors="ignore").rstrip("_") or "job"


def _folded(name: str) -> str:
    """Windows compares names in upper case, and macOS folded and decomposed."""
    return unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", name).upper().casefold())


def _tag(key: str, attempt: int) -> str:
    return hashlib.sha256(f"{attempt}{key}".encode()).hexdigest()[:8]
