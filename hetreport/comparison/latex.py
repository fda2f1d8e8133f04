"""The table of estimates in LaTeX. Every value is escaped, so that a user's text stays text."""

import re
import unicodedata
from typing import Any

from markupsafe import Markup

from hetreport.comparison.document import ComparisonDocument
from hetreport.report.printable import printable
from hetreport.report.templating import blaming, environment

_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_SIGNS = {sign: rf"\{sign}" for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "\0": "{}",  # put between hyphens, which would make a dash
    "−": "$-$",
    "×": r"$\times$",
    "–": "--",
    "’": "'",
    "\n": " ",
    "\t": " ",
}
_GREEK = re.compile(r"GREEK SMALL LETTER (?!FINAL|OMICRON)(\w+)")


def escaped(value: Any) -> str:
    """This is to LaTeX what autoescaping is to the HTML."""
    if isinstance(value, Markup):
        return value
    text = printable(str(value))
    text = re.sub("-(?=-)", "-\0", text).translate(str.maketrans(_SIGNS))
    text = re.sub(r"^\s*([*[])", r"{\1}", text)  # or it is an option of the line break before it
    return Markup(
        re.sub("[⁻⁰¹²³⁴-⁹]+", lambda found: f"$^{{{found[0].translate(_RAISED)}}}$", text)
    )


def source(document: ComparisonDocument) -> str:
    """A whole document, which pdfLaTeX, XeLaTeX and LuaLaTeX compile."""
    table = document.table("estimates")
    cells = [column.cell(row).text for column in table.columns for row in table.rows]
    headers = [column.header for column in table.columns]
    written = escaped("".join([document.title, document.note, *headers, *cells]))
    unusual = {Markup(sign): _stand_in(sign) for sign in sorted(set(written)) if not sign.isascii()}
    found = environment(document.templates, finalize=escaped)
    # LaTeX is full of the braces and percent signs that Jinja would take for its own.
    found.block_start_string = "<%"
    found.block_end_string = "%>"
    found.variable_start_string = "<<"
    found.variable_end_string = ">>"
    found.comment_start_string, found.comment_end_string = "<#", "#>"
    with blaming(document.templates):
        template = found.get_template("comparison/table.tex.j2")
        return template.render(document=document, table=table, unusual=unusual)


def _stand_in(sign: str) -> tuple[str, str]:
    """The code point, and what pdfLaTeX prints if it does not know the character."""
    point = f"{ord(sign):04X}"
    letter = _GREEK.fullmatch(unicodedata.name(sign, ""))
    if letter:
        return point, Markup(rf"\ensuremath{{\{letter[1].lower().replace('lamda', 'lambda')}}}")
    return point, f"[U+{point}]"
