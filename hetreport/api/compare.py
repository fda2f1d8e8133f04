"""`compare`, and the comparison that it returns."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from hetreport.api.analyze import Analysis
from hetreport.comparison import tables
from hetreport.comparison.document import ComparisonDocument
from hetreport.comparison.reports import Compared, distinctly_named
from hetreport.comparison.saving import USUAL_FORMATS, Outputs, save_comparison
from hetreport.errors import InputError
from hetreport.report import html, text

Place: TypeAlias = str | os.PathLike[str]
Given: TypeAlias = Place | Analysis


def compare(reports: Iterable[Given] | Mapping[str, Given]) -> "Comparison":
    """Set two or more reports side by side, without their data.

    Rival specifications get the table of a paper. One model on other data gets an account of what
    changed first. No change is tested, since the samples may overlap.

    Parameters
    ----------
    reports : list or dict
        Reports' folders, their results.json files, or analyses, earliest first. They may come from
        any release. A dictionary's keys name them; otherwise their folders or titles do.

    Returns
    -------
    Comparison
        With `table`, `findings` and `save`.

    Examples
    --------
    >>> formulas = {"short": "mpg ~ wt", "long": "mpg ~ wt + hp"}
    >>> both = hr.compare({name: hr.analyze(f, "mtcars.csv") for name, f in formulas.items()})
    >>> both.table.query("term == 'wt'").estimate.round(2).tolist()
    [-5.34, -3.88]
    """
    if isinstance(reports, Mapping):
        found = [_compared(item).named(str(name)) for name, item in reports.items()]
    elif isinstance(reports, Iterable) and not isinstance(reports, str):
        found = [_compared(item) for item in reports]
    else:
        found = [_compared(reports)]
    return Comparison(distinctly_named(found))


def _compared(item: object) -> Compared:
    if isinstance(item, Analysis):
        results = item._document.results
        provenance = item._document.provenance
        return Compared(results.settings.title or "", results, provenance)
    if isinstance(item, str | os.PathLike):
        return Compared.read(Path(item).expanduser())
    raise InputError(
        f"A {type(item).__name__} cannot be compared. Give a report's folder, or the result of "
        "analyze."
    )


class Comparison:
    """The outcome of `compare`. It shows its first page in Jupyter and in a terminal.

    Attributes
    ----------
    table : DataFrame
        A row for each `report` and `term`: `estimate`, and `std_error`, `df`, `pvalue`, `lower`
        and `upper` under the report's recommended estimator, `cov`.
    findings : DataFrame
        A row for each `report` and `finding`, with its `severity`, `terms` and `status`. Its
        `change` from the report before is "new", "gone" or "still there"; in the first report it
        is "first".
    """

    def __init__(self, reports: tuple[Compared, ...]) -> None:
        self._document = ComparisonDocument(reports)
        self.table = tables.estimates_frame(reports)
        self.findings = tables.findings_frame(reports)

    def save(
        self,
        folder: Place,
        formats: str | Sequence[str] = USUAL_FORMATS,
        *,
        intervals: bool = False,
        title: str | None = None,
        logo: Place | None = None,
        docx_styles: Place | None = None,
        templates: Place | None = None,
        pdf_a: bool = False,
    ) -> list[Path]:
        """Write the comparison, replacing an earlier one in that folder.

        Parameters
        ----------
        folder : path
            Where to write. It must not hold a report.
        formats : str or list of str, default all but "docx"
            Any of "html", "pdf", "docx", "tex" and "csv".
        intervals : bool, default False
            Show intervals under the estimates, in place of standard errors.
        title : str, optional
            The title of the document, and the caption in LaTeX.
        logo : path, optional
            A PNG, JPEG or SVG for the head of page one.
        docx_styles : path, optional
            A Word document whose styles, page and headers the docx takes.
        templates : path, optional
            A folder of templates that replace ours.
        pdf_a : bool, default False
            Write an archival PDF.

        Returns
        -------
        list of Path
            The files written.

        Examples
        --------
        >>> analysis = hr.analyze("mpg ~ wt", "mtcars.csv")
        >>> hr.compare([analysis, analysis]).save("review", "tex")[0].name
        'comparison.tex'
        """
        outputs = Outputs.of(
            {
                "out": folder,
                "formats": formats,
                "intervals": intervals,
                "title": title,
                "logo": logo,
                "docx_styles": docx_styles,
                "templates": templates,
                "pdf_a": pdf_a,
            }
        )
        return save_comparison(self._document.reports, outputs)

    def __repr__(self) -> str:
        return text.plain(self._document.summary)

    def _repr_html_(self) -> str:
        return html.fragment(self._document, self._document.summary)
