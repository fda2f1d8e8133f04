"""`analyze`, and the analysis that it returns."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hetreport.analysis.settings.schema import Settings
from hetreport.errors import check_choice
from hetreport.report import html, jupyter, text
from hetreport.report.document import Document
from hetreport.report.pictures import Pictures
from hetreport.run.clock import Clock
from hetreport.run.job import FORMATS, InMemory, Job
from hetreport.run.notebook import handover
from hetreport.run.notebook.executor import Executor

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from hetreport.regression import Regression
    from hetreport.run.analyzing import AnalyzedJob


def analyze(
    formula: Any = None,
    data: Any = None,
    *,
    response: str | None = None,
    covariates: Sequence[str] | None = None,
    **settings: Any,
) -> "Analysis":
    """Run the whole heteroskedasticity work-up of a linear regression.

    `formula` is text such as "y ~ x1 + x2", a model from `ols`, or a fitted statsmodels OLS or WLS
    result. In its place, `response` and perhaps `covariates` name columns. `data` is a data frame
    or the path of a file.

    `weights`, `weight_type`, `cluster` and `time` are those of `ols`, and `cov` prescribes the
    standard errors. The other settings are `on`, `focus`, `identifier`, `alpha`, `kind`,
    `replicates`, `permutations` and `seed`; `title`, `author`, `purpose` and `reference` for the
    cover; and the dictionaries `reading` and `thresholds`.

    `tests`, `test_options` and `order_by` choose the tests beside the verdict, and `ratios` has
    the options of `information_ratios`.
    """
    given: dict[str, Any] = {}
    if not isinstance(settings.get("weights"), str | None):
        given["weights"] = settings.pop("weights")
    if not isinstance(formula, str | None):
        given["fitted"], formula = formula, None
    if not isinstance(data, str | os.PathLike | None):
        given["data"], data = data, None
    path = None if data is None else os.fspath(data)
    model = {"data": path, "formula": formula, "response": response, "covariates": covariates}
    branding = {name: settings.pop(name, None) for name in ("logo", "docx_styles")}
    job = Job.of({**dict(Settings.of(settings)), **model, **branding})
    return Analysis(job, InMemory(**given) if given else None)


class Analysis:
    """The outcome of `analyze`. It shows its summary in Jupyter and in a terminal."""

    def __init__(self, job: Job, given: InMemory | None) -> None:
        self._job = job
        self._given = given
        self._handover = handover.waiting_for(job) if given is None else None
        if self._handover:
            self._take_over(self._handover)
        else:
            self._document = Document(
                self._analyzed.results, self._analyzed.provenance, appendix=False
            )

    def _take_over(self, found: handover.Handover) -> None:
        self._job = self._job.model_copy(update={"data": found.location})
        pictures = Pictures(found.pictures)
        self._document = Document(
            found.results, found.provenance, found.templates, appendix=False, pictures=pictures
        )
        if found.bundled:  # the run needs the figures for its PDF, so they come before all else
            for name in self._document.names("figure"):
                self._document.svg(name)
        else:  # a later cell may change the file, and then ask for the model or the rows
            from hetreport.data.tables.table import load

            self._given = InMemory(data=load(found.location, self._job.reading))

    @cached_property
    def _analyzed(self) -> "AnalyzedJob":
        from hetreport.run.analyzing import analyze_job

        return analyze_job(self._job, Clock(), self._given)

    @cached_property
    def model(self) -> "Regression":
        """The fitted regression, for use with every other function of the library."""
        if "_analyzed" in vars(self):
            return self._analyzed.model
        from hetreport.run.analyzing import fit_model

        # The results were handed over, so the rest of the analysis can wait.
        return fit_model(self._job, self._given or InMemory())

    def to_dict(self) -> dict[str, Any]:
        """Every number and finding, exactly as in results.json."""
        return self._document.results.model_dump(mode="json")

    def save(
        self,
        folder: str | os.PathLike[str],
        formats: str | Sequence[str] = FORMATS,
        *,
        pdf_a: bool = False,
        templates: str | os.PathLike[str] | None = None,
        notebook: str | os.PathLike[str] | None = None,
        logo: str | os.PathLike[str] | None = None,
        docx_styles: str | os.PathLike[str] | None = None,
    ) -> list[Path]:
        """Write the report, replacing an earlier one in that folder, and return the files' paths.

        `formats` picks among "html", "pdf", "notebook", "json", "csv" and "docx". `logo` is a PNG,
        JPEG or SVG, and `docx_styles` a Word document that lends its styles. `pdf_a` makes the PDF
        archival, `templates` is a folder of templates that replace ours, and `notebook` is a
        parameterised notebook to run in place of ours.
        """
        output = {"formats": formats, "pdf_a": pdf_a, "templates": templates, "notebook": notebook}
        output["logo"] = logo or self._job.logo
        output["docx_styles"] = docx_styles or self._job.docx_styles
        job = Job.of({**dict(self._job), "out": folder, **output})
        with Executor() as executor:
            executor.prepare(job)
            from hetreport.run.saving import save_report

            return save_report(self._analyzed, job, Clock(), executor=executor)

    @property
    def sections(self) -> list[str]:
        return [section.attributes["id"] for section in self._document.sections]

    @property
    def figures(self) -> list[str]:
        from hetreport.report import figures

        return figures.available(self._document.results)

    @property
    def tables(self) -> list[str]:
        return [*self._document.names("table"), "rows"]

    def show(self, section: str = "summary") -> None:
        """Display one of the `sections` in Jupyter, with its figures and tables."""
        jupyter.show(self._document, section)
        if section == "cover" and self._handover:
            jupyter.show_handover(self._handover.data_unchanged())

    def figure(self, name: str) -> "Figure":
        """One of the `figures`, as a matplotlib figure."""
        from hetreport.report import figures

        check_choice("figure of this analysis called", name, self.figures)
        return figures.figure(name, self._document.results)

    def table(self, name: str) -> "pd.DataFrame":
        """One of the `tables`, unrounded. "rows" has each row's variance, interval and weight."""
        check_choice("table in this report called", name, self.tables)
        return self._analyzed.rows.copy() if name == "rows" else self._document.table(name).frame()

    def __repr__(self) -> str:
        return text.plain(self._document.summary)

    def _repr_html_(self) -> str:
        return html.fragment(self._document, self._document.summary)
