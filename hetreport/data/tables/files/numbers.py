"""Numbers as people write them: with separators, currencies, units and accountants' brackets."""

import re
from collections.abc import Iterable
from typing import NamedTuple

_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "−–‒’\u00a0\u202f\u2009", "---'   "
)
_CODES = "USD|EUR|GBP|CHF|JPY|CNY|RMB|CAD|AUD|NZD|INR|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|RUB|KRW"
_CURRENCY = rf"[A-Z]{{0,2}}\$|[¢-¥\u20a0-\u20bf￥]|{_CODES}|kr\.?|zł|Kč|Fr\.|Rs\.?"
_SIGN = re.compile(rf"{_CURRENCY}|[%‰]")
_BRACKETS = re.compile(rf"((?:{_CURRENCY})? ?)\(([^()+-]+)\)( ?(?:{_CURRENCY}|%)?)")
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[-+]?)"
    r"(?P<digits>[0-9][0-9.,' ]*[0-9]|[0-9]+\.?|[.,][0-9]+)(?P<power>[eE][-+]?[0-9]+)?"
    rf"(?P<minus>-?) ?(?P<after>{_CURRENCY}|[%‰]|(?:°|[^\W\d_²³¹¼-¾])(?:[^\W\d_]|/){{0,9}}[23]?)?"
)
_WORD = re.compile(rf"(?!{_CURRENCY}|(?i:inf))[A-Za-z][ -~]*")  # which is no number
_SIMPLE = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?(?:[eE][-+]?[0-9]+)?")
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_GROUPED = r"[0-9]*|[1-9][0-9]{0,2}(?P<group>[X' ])[0-9]{3}(?:(?P=group)[0-9]{3})*"
_LAKHS = r"[1-9][0-9]?(?P<lakh>,)(?:[0-9]{2},)+[0-9]{3}"
_WITH_POINT = re.compile(rf"(?:{_GROUPED.replace('X', ',')}|{_LAKHS})(?:\.[0-9]*)?")
_WITH_COMMA = re.compile(rf"(?:{_GROUPED.replace('X', '.')})(?:,[0-9]+)?")
_TO_FLOAT = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_ORDINALS = ("st", "nd", "rd", "th")
_LONGEST = 400


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; None if it cannot be."""

    point: float | None
    comma: float | None
    unit: str = ""

    def value(self, mark: str) -> float | None:
        return self.point if mark == "." else self.comma

    @property
    def mark(self) -> str | None:
        """The decimal mark that the cell proves."""
        if self.comma is None:
            return "."
        return "," if self.point is None else None

    @property
    def ambiguous(self) -> bool:
        return self.mark is None and self.point != self.comma

    @property
    def plain(self) -> bool:
        """Whether it is surely a number: '12 €' is, but '12 A' could be a seat."""
        return not self.unit or bool(_SIGN.fullmatch(self.unit))


def parse_number(cell: object, thousands: str | None = None) -> Number | None:
    """`thousands` allows only that separator; None allows each of the usual ones."""
    if isinstance(cell, float):
        return Number(cell, cell)
    if not isinstance(cell, str) or len(cell) > _LONGEST or _WORD.fullmatch(cell):
        return None
    text = (cell if cell.isascii() else cell.translate(_PLAIN)).strip().removeprefix("'")
    if "(" in text and (bracketed := _BRACKETS.fullmatch(text)):
        text = "-" + "".join(bracketed.groups()).strip()
    match = _NUMBER.fullmatch(text)
    if not match:
        return Number(float(text), float(text)) if _INFINITY.fullmatch(text) else None
    sign = match["sign"] + match["inner"] + match["minus"]
    if len(sign) > 1 or (match["before"] and match["after"]) or match["after"] in _ORDINALS:
        return None

    def value(mark: str, form: re.Pattern[str]) -> float | None:
        found = form.fullmatch(match["digits"])
        if not found:
            return None
        if thousands is not None and found.lastgroup and found[found.lastgroup] != thousands:
            return None
        return float(sign + match["digits"].translate(_TO_FLOAT[mark]) + (match["power"] or ""))

    point = value(".", _WITH_POINT)
    comma = value(",", _WITH_COMMA)
    if point is None and comma is None:
        return None
    return Number(point, comma, match["before"] or match["after"] or "")


def is_currency(unit: str) -> bool:
    return bool(re.fullmatch(_CURRENCY, unit))


def is_simple(cell: str) -> bool:
    """A quick way to know most numbers."""
    return _SIMPLE.fullmatch(cell) is not None


def is_number(cell: object) -> bool:
    number = parse_number(cell)
    return number is not None and number.plain


def marks_shown(cells: Iterable[object]) -> set[str]:
    """The decimal marks that a column proves, if it is mostly numbers."""
    numbers = [parse_number(cell) for cell in cells if cell != ""]
    found = [number for number in numbers if number and number.plain]
    if 2 * len(found) <= len(numbers):
        return set()
    return {number.mark for number in found if number.mark}
