"""The words with which a row says that it is a total or a statistic."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hetreport.numerics.arrays import Integers

_SAMPLE = 1_000
_LONGEST = 80
# A word in more rows than this is a level, and checking each would take long.
_MOST_ROWS = 10_000

_SUBTOTAL = r"sub[- ]?totals?|sous[- ]total|zwischensumme|subtotaal|подытог|小计|小計|소계"
_TOTAL = (
    rf"{_SUBTOTAL}|(grand|overall) (total|sum)|total (général|general|geral)|total[es]?|totaux"
    r"|totaal|totalt|sum|summe|summa|suma|soma|somme|gesamt(summe|ergebnis)?|insgesamt|razem"
    r"|ogółem|celkem|összesen|yhteensä|i alt|toplam|jumlah|σύνολο|итого?|всего|разом|합계|총계"
    r"|合计|合計|总计|總計|総計|المجموع|الإجمالي|סה\"כ|कुल|รวม"
)
# Each statistic's names, and then those that may as well be a person's, a state's or a level.
_NAMES = {
    "sum": (_TOTAL, r"all|overall|combined|alle|zusammen|ensemble|計|计|σ"),
    "mean": (
        r"mean|average|avg|mittelwert|durchschnitt|moyenne|promedio|média|gemiddelde|średnia"
        r"|среднее|平均值?|平均値|평균",
        r"m|media|mittel|ø",
    ),
    "median": (r"median|médiane|mediana|медиана|中位数|中央値", r"mdn|50%"),
    "deviation": (
        r"(standard|std|st)\.? ?dev(iation)?(\.?[sp])?|standardabweichung|[ée]cart[- ]type|stabw"
        r"|desviación (estándar|típica)|标准差|標準偏差",
        r"sd|s\.d|std",
    ),
    "variance": (r"variance|varianz|varianza", r"var"),
    "error": (r"(standard|std)\.? ?err(or)?", r"sem?|s\.e"),
    "minimum": (r"minimum|mínimo|минимум|最小[值値]?", r"min|lowest"),
    "maximum": (r"maximum|máximo|максимум|最大[值値]?", r"max|highest"),
    "count": (r"count|anzahl|observations", r"n|obs"),
    "quartile": (r"(1st|3rd) qu(artile)?", r"q[13]|[27]5%"),
    "range": (r"interquartile range", r"range|iqr"),
    "shape": (r"skewness|kurtosis", r"skew|kurt"),
}
_BARE = re.compile(
    "|".join(f"(?P<{key}>{sure})|(?P<{key}_>{unsure})" for key, (sure, unsure) in _NAMES.items())
)
_ASIDE = re.compile(r"\.? (value|\((%|n\b.*|sample))$")
_WORD = rf"(?P<sum>{_TOTAL})|(?P<mean>{_NAMES['mean'][0]})|(?P<sum_>all)"
_QUALIFIED = [
    re.compile(rf"(?:{_WORD})[\s:,(-]+(?:(?:for|of) )?(?P<rest>.+)", re.IGNORECASE),
    re.compile(rf"(?P<rest>.+?)[\s:,(-]+(?:{_WORD})", re.IGNORECASE),
]


@dataclass(frozen=True)
class Label:
    """A cell such as 'Total' or 'North total', in the text column with the number `column`.

    It `is_plain` if no observation would be called so: it is a sure word, alone and only once.
    """

    text: str
    column: int
    statistic: str
    qualifier: str | None
    is_plain: bool

    @property
    def is_bare(self) -> bool:
        return self.qualifier is None

    @property
    def key(self) -> tuple[int, str]:
        """What the labels of one kind of row have in common."""
        return self.column, self.text if self.is_bare else self.statistic

    @property
    def statistics(self) -> tuple[str, ...]:
        """A total of rates or prices is their mean."""
        return ("sum", "mean") if self.statistic == "sum" else (self.statistic,)

    @property
    def says_subtotal(self) -> bool:
        return bool(re.search(_SUBTOTAL, self.text.lower()))


def find_labels(columns: list[pd.Series]) -> dict[int, Label]:
    """The label of each row that has one, by its position."""
    labels: dict[int, Label] = {}
    for number, column in enumerate(columns):
        # A long table with summaries has some near its top or bottom.
        ends = np.concatenate([column.array[:_SAMPLE], column.array[_SAMPLE:][-_SAMPLE:]])
        seen = Counter(cell for cell in ends if isinstance(cell, str))
        most = _MOST_ROWS * len(ends) / len(column)
        if not any(count <= most and parse_label(cell) for cell, count in seen.items()):
            continue
        codes, cells = levels_of(column)
        counts = np.bincount(codes[codes >= 0], minlength=len(cells))
        parsed = {
            code: found
            for code, cell in enumerate(cells)
            if counts[code] <= _MOST_ROWS and (found := parse_label(cell))
        }
        sure = [code for code, (name, _) in parsed.items() if not name.endswith("_")]
        labelled = np.isin(codes, list(parsed))
        # Unsure words are levels, as N is beside Y, unless they keep to blocks with sure ones.
        blocks = np.cumsum(~labelled)
        astray = np.bincount(
            codes[labelled & ~np.isin(blocks, blocks[np.isin(codes, sure)])], minlength=len(cells)
        )
        for code, (name, qualifier) in parsed.items():
            if code in sure or name == "sum_" or not astray[code] or counts[code] == 1:
                plain = code in sure and qualifier is None and counts[code] == 1
                label = Label(cells[code], number, name.rstrip("_"), qualifier, bool(plain))
                for row in np.flatnonzero(codes == code).tolist():
                    labels.setdefault(row, label)
    return dict(sorted(labels.items()))


def levels_of(column: pd.Series) -> tuple[Integers, list[str]]:
    """The code of each row, which is -1 for a gap, and the text of each code."""
    if column.dtype == object:
        column = column.map(str, na_action="ignore")  # a list has no hash
    codes, levels = pd.factorize(column)
    return codes, list(map(str, levels))


def parse_label(cell: str) -> tuple[str, str | None] | None:
    """The statistic that a cell names, with "_" if the word is unsure, and the rest of the cell."""
    text = cell.strip(" .:=*()[]-") if len(cell) <= _LONGEST else ""
    match = _BARE.fullmatch(_ASIDE.sub("", text.lower()))
    if match:
        return next(name for name, word in match.groupdict().items() if word), None
    for form in _QUALIFIED if not text.isalnum() else ():
        match = form.fullmatch(text)
        if match:
            return next(name for name in ("sum", "mean", "sum_") if match[name]), match["rest"]
    return None
