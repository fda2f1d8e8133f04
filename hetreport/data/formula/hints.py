"""What to write in place of a spelling that a formula does not know.

A hint gives the same model as the writer meant. Where that is not sure, there is none: the nearest
name is no guide, since lag is not log, and Stata's L.x is not x.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import combinations

from hetreport.data.formula import functions
from hetreport.data.formula.syntax import BACKTICKS
from hetreport.data.tables.columns import names_column
from hetreport.data.tables.quoting import quote, unquoted
from hetreport.errors import InputError, listing

_SHIFTED = "A formula reads one row at a time; make lags, leads and differences as columns."
_GAPS = (
    "A row with a missing value is left out before the formula is computed. To keep such rows, "
    "fill the gaps in the data first, and mark them in a column of their own."
)
# Advice for other tools' functions; {} is their only argument.
_ADVICE = {
    "ln": "Did you mean log?",
    "lg": "Did you mean 'log', the natural logarithm, or log10 or log2?",
    "offset": "An offset is added to the other terms on its own, as in y ~ x + offset(z).",
    **dict.fromkeys(["is.na", "isna", "isnan", "isnull", "is.nan", "coalesce", "fillna"], _GAPS),
    "cbind": "A model has one response, and its terms are joined by +.",
    **dict.fromkeys(["i", "categorical", "astype"], "For a factor, write C({})."),
    **dict.fromkeys(["lag", "lead", "diff", "shift", "l", "d", "f"], _SHIFTED),
}
_PIECE = r"(?:[ic]\.\([^()]*\)|[^\W\d][\w.]*)"
_STATA = re.compile(rf"`[^`]*`|'[^']*'|\"[^\"]*\"|(?<![\w.])({_PIECE}(?:\s*##?\s*{_PIECE})*)")
_PREFIXED = re.compile(r"(?:(?P<prefix>[ic]|i?b(?P<base>\d+))\.)?(?P<name>.+)")
_MOST_CROSSED = 5


def unknown_function(name: str, arguments: Sequence[str]) -> InputError:
    advice = _ADVICE.get(name.lower(), "")
    if "{}" in advice:
        advice = advice.format(*arguments) if len(arguments) == 1 else ""
    # Only a slip of case or of order is taken for a slip, and a single letter is too little.
    known = [each for each in functions.ALLOWED if sorted(each) == sorted(name.lower())]
    if not advice and known and len(name) > 2:
        advice = f"Did you mean {known[0]!r}?"
    if name == "offset":
        return InputError(advice)
    choices = advice or f"The functions are {listing(functions.ALLOWED, 100)}."
    return InputError(f"There is no function allowed in a formula called {name!r}. {choices}")


@contextmanager
def explained(text: str, columns: Sequence[str]) -> Iterator[None]:
    """Turn an error in reading the text into a better one, if its likely cause is known."""
    try:
        yield
    except InputError as error:
        name = unquoted(text, columns)
        if name is not None:
            hint = "" if BACKTICKS in str(error) else f" {BACKTICKS}."
            raise InputError(f"{error}{hint} Write {quote(name)}.") from error
        advice = _stata_advice(text, columns)
        if advice:
            raise InputError(f"{text[:300]!r} uses Stata's notation. {advice}") from error
        raise


def _stata_advice(text: str, columns: Sequence[str]) -> str:
    advice = {}
    for match in _STATA.finditer(text):
        piece = re.sub(r"\s", "", match[1] or "")
        called = text[match.end() :].lstrip().startswith("(")  # as R's is.na(x)
        if not re.search("#" if called else "[.#]", piece) or names_column(piece, columns):
            continue
        shift = re.fullmatch(r"(?i)(?:[ic]\.?)?(?:[LFDS]\d*)+\.(.+)", piece)
        if shift:
            if names_column(shift[1], columns):
                advice[piece] = f"{piece} cannot be written here. {_SHIFTED}"
        elif spelling := _from_stata(piece, columns):
            advice[piece] = f"For {piece} write {spelling}."
        elif "#" in piece or piece.startswith(("i.(", "c.(")):
            advice[piece] = "A factor is C(a), a#b is C(a):C(b), and a##b is C(a) * C(b)."
    return " ".join(dict.fromkeys(advice.values()))


def _from_stata(piece: str, columns: Sequence[str]) -> str | None:
    """The terms of a##b#c, which is a, b#c and their product; None if a part is not understood."""
    groups = [[_variable(x, columns) for x in part.split("#")] for part in piece.split("##")]
    if len(groups) > _MOST_CROSSED or not all(name for group in groups for name in group):
        return None
    terms: dict[frozenset[str], str] = {}
    for size in range(1, len(groups) + 1):
        for chosen in combinations(groups, size):
            powers = Counter(name for group in chosen for name in group)
            parts = [
                name if power == 1 or name.startswith("C(") else f"I({name}**{power})"
                for name, power in powers.items()
            ]
            terms.setdefault(frozenset(parts), ":".join(parts))
    return " + ".join(terms.values())


def _variable(word: str, columns: Sequence[str]) -> str:
    """In Stata's interactions a variable is a factor unless it is marked as continuous."""
    match = _PREFIXED.fullmatch(word)
    if not match or not names_column(name := match["name"], columns):
        return ""
    if match["prefix"] == "c":
        return name
    return f"C({name}, Treatment({match['base']!r}))" if match["base"] else f"C({name})"
