"""Text cells without what cannot be seen, and the words that stand for a missing value."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from string import ascii_lowercase

from hetreport.data.tables.files.numbers import parse_number
from hetreport.data.tables.reading import Reading

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\u2060\ufeff]")
_ERRORS = "#N/A #DIV/0! #VALUE! #REF! #NAME? #NUM! #NULL! #NV #WERT! #N/D"
_ANYWHERE = frozenset(rf"NA N/A n/a NaN nan NaT NULL null <NA> \N . ? {_ERRORS}".split())
# Among words these can be real levels, as "none" is beside "some".
_VAGUE = (
    "none|nil|missing|unknown|not available|no data|n.a.|n.a|n.d.|nd|k.a.|-nan|(null)|(blank)"
    "|..|...|…|-|--|---|–|—|n/d|n/r|nr|not applicable|not reported|*|**|***|****"
)
# The marks of Eurostat with their flags, of British and American offices, and of Stata and SAS.
_MARKS = (
    [":", "(NA)", "._", *(f"({letter})" for letter in "dnsx")]
    + [form.format(letter) for form in (": {}", ":{}", ".{}") for letter in ascii_lowercase]
    + [f"[{letter}]" for letter in "cuwxz"]
)


def tidy(text: str) -> str:
    """Without padding and invisible characters, and with accents in their composed form."""
    if text.isascii() and text.isprintable():
        return text.strip()
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).replace("\xa0", " ").strip()


def tidy_row(cells: Sequence[str]) -> list[str]:
    text = "".join(cells)
    return list(map(str.strip if text.isascii() and text.isprintable() else tidy, cells))


@dataclass(frozen=True)
class Gaps:
    """Which tidy cells are missing values, with the user's additions and exceptions."""

    reading: Reading

    @cached_property
    def extra(self) -> frozenset[str]:
        return _in_any_case(map(tidy, self.reading.missing or ()))

    @cached_property
    def usual(self) -> frozenset[str]:
        return _ANYWHERE.difference(self.reading.not_missing or ()) | {""}

    @cached_property
    def anywhere(self) -> frozenset[str]:
        return self.usual | self.extra

    @cached_property
    def among_numbers(self) -> frozenset[str]:
        words = _in_any_case([*_ANYWHERE, *_VAGUE.split("|"), *_MARKS])
        return words.difference(self.reading.not_missing or ()) | self.anywhere

    @cached_property
    def codes(self) -> list[float]:
        """The additions that are numbers, so that -999 also matches -999.0."""
        return self._numbers(self.reading.missing or ())

    @cached_property
    def real_codes(self) -> list[float]:
        """The exceptions that are numbers."""
        return self._numbers(self.reading.not_missing or ())

    def _numbers(self, words: Iterable[str]) -> list[float]:
        numbers = map(parse_number, words)
        values = [
            number.value(number.mark or self.reading.decimal or ".")
            for number in numbers
            if number and not number.unit
        ]
        return [value for value in values if value is not None]


def _in_any_case(words: Iterable[str]) -> frozenset[str]:
    cases = (str, str.lower, str.upper, str.title, str.capitalize)
    return frozenset(case(word) for word in words for case in cases)
