"""Drawing in our style, which matplotlib keeps in settings that the whole process shares."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.text import Text

from hetreport.report import fonts

INK, GREY = "#1f2933", "#7b8794"

RC: dict[Any, Any] = {
    "font.size": 8.5,
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.7,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "svg.fonttype": "none",
    "svg.hashsalt": "hetreport",
}

_ONE_AT_A_TIME = threading.RLock()
_SCREEN_DPI = 100


@contextmanager
def styled(text: str = "") -> Iterator[None]:
    """Our style whatever the user's own is, with fonts that can show this text.

    Threads take turns. A setting that the user's own thread changes meanwhile stays changed.
    """
    settings = matplotlib.rcParams
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        # The PDF gives one warning for all such characters; matplotlib would give one for each.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        families = ["DejaVu Sans", *fonts.coverage(text).families, "sans-serif"]
        # Looking up the backend as an item of the settings would choose one.
        theirs = dict(dict.items(settings))
        matplotlib.style.use(["default", RC, {"font.family": families}])
        ours = dict(dict.items(settings))
        try:
            yield
        finally:
            kept = [name for name, value in dict.items(settings) if value is ours.get(name)]
            dict.update(settings, {name: theirs[name] for name in kept if name in theirs})


class Shown(Figure):
    """A figure that Jupyter can show although pyplot has never been imported.

    pyplot does not know of it, and so does not show it a second time.
    """

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        buffer = io.BytesIO()
        with styled("".join(text.get_text() for text in self.findobj(Text))):
            self.savefig(buffer, format="png", dpi=2 * _SCREEN_DPI)
        return buffer.getvalue(), {"width": round(self.get_figwidth() * _SCREEN_DPI)}
