"""A font counts as soon as it is installed, whatever matplotlib remembers."""

import io
from dataclasses import replace

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.font_manager import fontManager
from pypdf import PdfReader

from hetreport.report import fonts, pdf
from hetreport.report.document import Document
from tests import stories

# Hieroglyphs, for which a machine is unlikely to have a font.
DRAWN, UNDRAWN = "\U00013010\U00013011", "\U00013012"
FAMILY = "Zz Trial Script"


def install(path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((300, 700))
    pen.lineTo((600, 0))
    pen.closePath()
    names, glyph = [".notdef", "space", "one", "two"], pen.glyph()
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap(dict(zip(map(ord, f" {DRAWN}"), names[1:], strict=True)))
    builder.setupGlyf(dict.fromkeys(names, glyph))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (600, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": FAMILY, "styleName": "Regular", "psName": "ZzTrial"})
    builder.setupOS2(fsType=0)
    builder.setupPost()
    path.parent.mkdir(parents=True)
    builder.save(path)


def test_installing_a_font_helps_at_once(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(fontManager, "ttflist", list(fontManager.ttflist))
    if not (before := fonts.coverage(f"é{DRAWN}")).missing:
        pytest.skip("this machine has a font of hieroglyphs")
    assert (before.missing, before.families) == (DRAWN, ())

    install(tmp_path / ".fonts/trial.ttf")
    after = fonts.coverage(f"é{DRAWN}{UNDRAWN}")
    assert (after.missing, after.families) == (UNDRAWN, (FAMILY,))
    assert fontManager.findfont(FAMILY, fallback_to_default=False).endswith("trial.ttf")
    document = Document(stories.results(stories.constant, settings__title=DRAWN), None)
    typeset = pdf.typeset(replace(document, appendix=False), archival=True)
    used = PdfReader(io.BytesIO(typeset)).pages[0]["/Resources"]["/Font"].values()
    assert any("ZzTrial" in font.get_object()["/BaseFont"] for font in used)


def test_a_character_that_only_typst_s_own_fonts_have_is_not_missing():
    found = fonts.coverage("\N{MATHEMATICAL BOLD FRAKTUR CAPITAL A}")
    assert found.signs
    assert not found.missing
