"""Each figure is drawn once, as SVG. Every format shows that drawing."""

import os
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path

from hetreport.analysis.results import Results
from hetreport.report import fonts

_PIXELS = 1_122  # across, which is 170 to the inch
_PAGE = f"""#set page(width: auto, height: auto, margin: 0pt)
#image(bytes(sys.inputs.svg), format: "svg", width: {_PIXELS}pt)"""


@dataclass
class Pictures:
    """The figures of one analysis. Processes that draw them give each other theirs in `shared`."""

    shared: Path | None = None
    _drawn: dict[str, str] = field(default_factory=dict)

    def svg(self, name: str, results: Results) -> str:
        if name not in self._drawn:
            self._drawn[name] = self._fetched(name) or self._draw(name, results)
        return self._drawn[name]

    def _fetched(self, name: str) -> str | None:
        path = self.shared and self.shared / f"{name}.svg"
        return path.read_bytes().decode() if path and path.exists() else None

    def _draw(self, name: str, results: Results) -> str:
        from hetreport.report import figures

        drawn = figures.svg(name, results)
        if self.shared:
            # It appears whole or not at all. If both have drawn it, the bytes are the same.
            (part := self.shared / f"{name}.{os.getpid()}").write_bytes(drawn.encode())
            with suppress(PermissionError):  # on Windows, while the other's copy is being read
                part.replace(self.shared / f"{name}.svg")
        return drawn


def png(svg: str) -> bytes:
    """Typst paints the drawing, several times faster than matplotlib would draw it again."""
    import typst

    unusual = fonts.coverage(svg).signs
    with fonts.for_typst() if unusual else nullcontext(fonts.bundled_for_typst()) as faces:
        return typst.compile(
            _PAGE.encode(), font_paths=faces, format="png", ppi=72, sys_inputs={"svg": svg}
        )
