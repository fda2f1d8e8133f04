"""Which installed fonts can show a text. Both matplotlib and Typst draw boxes in silence.

Typst looks for fonts afresh each time, whereas matplotlib keeps the list from its first run. So
Typst is asked, for the figures too.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from typst import Fonts

_MOST_MISSING = 12


@dataclass(frozen=True)
class MissingGlyphs:
    """The characters of a text that DejaVu Sans lacks."""

    signs: str

    @property
    def families(self) -> tuple[str, ...]:
        """The installed families that have them. matplotlib is told of any that are new to it."""
        if not self.signs:
            return ()
        import typst

        installed = typst.Fonts(include_embedded_fonts=False).fonts()
        # The regular face comes first, so that it is the one that matplotlib gets.
        faces = sorted(installed, key=lambda x: (x.family, x.style != "normal", x.weight != 400))
        return _families(self.signs, tuple(dict.fromkeys(x.path for x in faces if x.path)))

    @property
    def missing(self) -> str:
        """The first few that Typst cannot draw."""
        if not self.signs:
            return ""
        with for_typst() as fonts:
            return "".join(islice(_undrawn(self.signs, fonts), _MOST_MISSING))


def coverage(text: str) -> MissingGlyphs:
    signs = "".join(sorted(sign for sign in set(text) if not sign.isascii() and sign.isprintable()))
    return MissingGlyphs(signs and _lacking(str(_bundled_folder() / "DejaVuSans.ttf"), signs))


@contextmanager
def for_typst() -> Iterator["Fonts"]:
    """The system's fonts, Typst's and matplotlib's.

    matplotlib's Last Resort is left out. It has a box for every character, and Typst may prefer
    that to a real font.
    """
    import typst

    with tempfile.TemporaryDirectory(prefix="hetreport-", ignore_cleanup_errors=True) as folder:
        for path in _bundled_folder().glob("*.ttf"):
            if not path.name.startswith("LastResort"):
                shutil.copyfile(path, Path(folder, path.name))
        yield typst.Fonts(font_paths=[Path(folder)])


@cache
def bundled_for_typst() -> "Fonts":
    """For a text that DejaVu Sans can show, which saves the search of the system's fonts."""
    import typst

    folders = [_bundled_folder()]
    return typst.Fonts(include_system_fonts=False, include_embedded_fonts=False, font_paths=folders)


def _bundled_folder() -> Path:
    """matplotlib's own fonts, which are there on every machine."""
    import matplotlib

    return Path(matplotlib.get_data_path()) / "fonts" / "ttf"


def _undrawn(signs: str, fonts: "Fonts") -> Iterator[str]:
    """PDF/A forbids a missing glyph, so a trial page shows whether there is one."""
    import typst

    try:
        page = f'#set text(font: "DejaVu Sans")\n#"{" ".join(signs)}"'
        typst.compile(page.encode(), font_paths=fonts, pdf_standards="a-2b", timestamp=0)
    except typst.TypstError:
        if len(signs) == 1:
            yield signs
        else:
            yield from _undrawn(signs[: len(signs) // 2], fonts)
            yield from _undrawn(signs[len(signs) // 2 :], fonts)


def _lacking(path: str, signs: str) -> str:
    from matplotlib.ft2font import FT2Font

    font = FT2Font(path)
    return "".join(sign for sign in signs if not font.get_char_index(ord(sign)))


@cache
def _families(signs: str, paths: tuple[str, ...]) -> tuple[str, ...]:
    from matplotlib.font_manager import fontManager

    families = []
    for path in (path for path in paths if "LastResort" not in path):
        if not signs:
            break
        try:
            rest = _lacking(path, signs)
            if rest == signs:
                continue
            if all(entry.fname != path for entry in fontManager.ttflist):
                fontManager.addfont(path)
        except (OSError, RuntimeError):
            continue  # matplotlib cannot use this one, such as a font of coloured pictures
        signs = rest
        families.append(next(entry.name for entry in fontManager.ttflist if entry.fname == path))
    return tuple(dict.fromkeys(families))
