"""Each figure is drawn once, as SVG. Every format shows that drawing."""

import time
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from hetreport.analysis.results import Results
from hetreport.report import fonts

_PATIENCE = 3  # seconds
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
            self._drawn[name] = (
                self._in_turn(name, results) if self.shared else _draw(name, results)
            )
        return self._drawn[name]

    def _in_turn(self, name: str, results: Results) -> str:
        """Whoever comes first draws it. If that process fails or dawdles, the other does too."""
        assert self.shared
        done = self.shared / f"{name}.svg"
        begun = self.shared / f"{name}.begun"
        try:
            begun.touch(exist_ok=False)
        except FileExistsError:
            deadline = time.monotonic() + _PATIENCE
            while not done.exists() and time.monotonic() < deadline:
                time.sleep(0.005)
            return done.read_bytes().decode() if done.exists() else _draw(name, results)
        drawn = _draw(name, results)
        part = done.with_suffix(".part")
        part.write_bytes(drawn.encode())
        part.rename(done)  # so that it appears whole
        return drawn


def _draw(name: str, results: Results) -> str:
    from hetreport.report import figures

    return figures.svg(name, results)


def png(svg: str) -> bytes:
    """Typst paints the drawing, several times faster than matplotlib would draw it again."""
    import typst

    unusual = fonts.coverage(svg).signs
    with fonts.for_typst() if unusual else nullcontext(fonts.bundled_for_typst()) as faces:
        return typst.compile(
            _PAGE.encode(), font_paths=faces, format="png", ppi=72, sys_inputs={"svg": svg}
        )
