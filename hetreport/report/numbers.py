"""Numbers as a statistician would print them."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from math import exp, floor, log10

MISSING = "–"

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float | None, digits: int = 3) -> str:
    """`digits` significant digits; very large and very small values get a power of ten."""
    if value is None:
        return MISSING
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = int(exponent)
    if -5 < power < 9:
        text = f"{float(f'{mantissa}e{power}'):,.{max(0, digits - 1 - power)}f}"
    else:
        text = f"{mantissa}×10{str(power).translate(_SUPERSCRIPTS)}"
    return text.replace("-", "−")


def beside(value: float | None, error: float | None) -> str:
    """An estimate or a limit, down to the third digit of its standard error."""
    if not value or not error:
        return number(value)
    digits = floor(log10(abs(value))) - floor(log10(error)) + 3
    return number(value, min(max(digits, 1), 12))


def along(value: float, axis: Sequence[float], first_day: str | None = None) -> str:
    """A position on an axis, with enough digits to tell it from the others: 1987, not 1,990."""
    if first_day is not None:
        moment = datetime.fromisoformat(first_day) + timedelta(seconds=round((value - 1) * 86_400))
        return str(moment.date() if max(axis) - min(axis) > 3 else moment)
    if all(float(x).is_integer() and abs(x) < 2_500 for x in axis):
        return str(round(value)).replace("-", "−")
    reach = max(axis) - min(axis)
    return beside(value, min(2 * reach, abs(value) * 10))


def count(value: float) -> str:
    return f"{round(value):,}"


def decimals(value: float | None, places: int = 2) -> str:
    if value is None:
        return MISSING
    if abs(value) >= 1e4:
        return number(value)
    return f"{value:z,.{places}f}".replace("-", "−")


def ratio(value: float | None) -> str:
    """How many times as large: 1.04, 2.3, 150."""
    return number(value, 3 if value is not None and 0.995 <= value < 1.195 else 2)


def factor(logarithm: float) -> str:
    return ratio(exp(min(logarithm, 700)))


def percent(share: float) -> str:
    """Never rounded to 0% or 100%."""
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{number(100 * share, 2)}%"


def roughly(share: float) -> str:
    """To the nearest 5% in the middle of the range, where more digits would mislead."""
    return percent(round(share * 20) / 20 if 0.1 < share < 0.8 else round(max(share, 0.01), 2))


def level(share: float) -> str:
    """A level that the user chose, in full."""
    return f"{round(100 * share, 6):g}%"


def pvalue(value: float | None, alpha: float) -> str:
    """Two digits, or more if rounding would hide on which side of `alpha` the value lies."""
    if value is None:
        return MISSING
    if value < 0.001:
        return "< 0.001"
    if value > 0.99:
        return "> 0.99"
    digits = 1 if value < 0.0095 else 2
    while digits < 6 and _hides_side(float(number(value, digits)), value, alpha):
        digits += 1
    return number(value, digits)


def _hides_side(shown: float, value: float, alpha: float) -> bool:
    return abs(value - alpha) > 1e-12 and (shown - alpha) * (value - alpha) <= 0


def p_is(value: float | None, alpha: float) -> str:
    """'p = 0.03' or 'p < 0.001', which never breaks across lines."""
    text = pvalue(value, alpha)
    return (f"p {text}" if text[0] in "<>" else f"p = {text}").replace(" ", "\N{NO-BREAK SPACE}")


def estimator(name: str) -> str:
    """An estimator of the covariance, as prose spells it."""
    spelt = {"newey_west": "Newey-West", "driscoll_kraay": "Driscoll-Kraay"}
    return spelt.get(name, name.replace("_BM", "-BM"))
