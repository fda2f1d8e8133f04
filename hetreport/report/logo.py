"""A firm's logo, as each format needs it."""

import io
import tempfile
from base64 import b64encode
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from hetreport.errors import InputError
from hetreport.report import fonts

STORED_STEM = "report.logo"  # a report keeps a copy, so that it can be rendered again

_SIGNATURES = {b"\x89PNG\r\n\x1a\n": "png", b"\xff\xd8\xff": "jpg"}
_MEDIA_TYPES = {"png": "image/png", "jpg": "image/jpeg", "svg": "image/svg+xml"}
_MOST_CM = (5.0, 1.4)  # across and down, as in the PDF and the HTML
_PAGE = """#set page(width: auto, height: auto, margin: 0pt, fill: none)
#image("logo.{kind}", height: 240pt)"""


@dataclass(frozen=True)
class Logo:
    """`kind` is png, jpg or svg. `png` is for Word, whose older versions show no SVG."""

    content: bytes
    kind: str
    png: bytes

    @classmethod
    def read(cls, path: Path) -> "Logo":
        """Refuse a file that one of the formats could not show."""
        import typst

        try:
            content = path.read_bytes()
        except OSError as error:
            raise InputError(f"The logo '{path}' cannot be read: {error.strerror}.") from None
        kinds = [kind for start, kind in _SIGNATURES.items() if content.startswith(start)]
        if not kinds and b"<svg" not in content:
            raise InputError(f"The logo '{path}' is not a PNG, JPEG or SVG file.")
        kind = kinds[0] if kinds else "svg"
        try:
            return cls(content, kind, _painted(content, kind))
        except typst.TypstError as error:
            raise InputError(f"The logo '{path}' cannot be drawn: {error.message}.") from None

    @property
    def name(self) -> str:
        return f"{STORED_STEM}.{self.kind}"

    @property
    def address(self) -> str:
        """For an <img>, in which an SVG can neither run a script nor fetch anything."""
        return f"data:{_MEDIA_TYPES[self.kind]};base64,{b64encode(self.content).decode()}"

    @property
    def width_cm(self) -> float:
        """The greatest at which it fits its place."""
        from PIL import Image

        width, height = Image.open(io.BytesIO(self.png)).size
        return min(_MOST_CM[0], _MOST_CM[1] * width / height)


@lru_cache(maxsize=1)
def _painted(content: bytes, kind: str) -> bytes:
    import typst

    with tempfile.TemporaryDirectory(prefix="hetreport-") as folder, fonts.for_typst() as faces:
        Path(folder, f"logo.{kind}").write_bytes(content)
        page = Path(folder, "logo.typ")
        page.write_text(_PAGE.format(kind=kind), encoding="utf-8")
        return typst.compile(page, font_paths=faces, format="png", ppi=72)
