"""Column names that a formula must write in backticks."""

import re
from collections.abc import Iterable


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
