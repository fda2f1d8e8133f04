"""Names that a formula or a contrast must write in backticks."""

import re
from collections.abc import Iterable, Mapping
from numbers import Real

from hetreport.errors import InputError


def quote(name: str) -> str:
    """A column's name as a formula must spell it.

    Backticks cannot hold a backtick. An underscore does for it, as names are matched without both.
    """
    plain = name.isidentifier() and name not in ("True", "False", "None")
    return name if plain else f"`{name.replace('`', '_')}`"


def unquoted(text: str, columns: Iterable[str]) -> str | None:
    """The longest column that needs backticks and stands in the text without them."""
    bare = re.sub(r"""`[^`]*`|(?<!\w)(["']).*?\1""", " ", text)
    found = [
        name
        for name in columns
        if name in bare
        and re.search(r"[^\W\d]", name)
        and re.search(r"[\s!-\-/:-@\[-^{-~]", name)
        and re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.])", bare)
    ]
    return max(found, key=len, default=None)


def contrast_text(given: object) -> str:
    """A dictionary of weights is written out."""
    if isinstance(given, str):
        return given.strip()
    if not (isinstance(given, Mapping) and all(isinstance(x, Real) for x in given.values())):
        raise InputError(
            f"A contrast is text such as 'a - b', or a dictionary of weights, but not {given!r}."
        )
    parts = []
    for term, weight in given.items():
        name = term if re.fullmatch(r"[^\W\d][\w.:()\[\]]*", str(term)) else f"`{term}`"
        factor = "" if abs(weight) == 1 else f"{abs(weight):.15g} * "
        parts.append(f"{'-' if weight < 0 else '+'} {factor}{name}")
    return " ".join(parts).removeprefix("+ ")
