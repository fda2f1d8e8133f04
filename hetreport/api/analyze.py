"""`analyze`, and the analysis that it returns."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hetreport.analysis.settings.schema import Settings
from hetreport.errors import NotApplicable, check_choice
from hetreport.report import html, jupyter, text
from hetreport.report.document import Document
from hetreport.report.pictures import Pictures
from hetreport.run.job import FORMATS, InMemory, Job
from hetreport.run.notebook import handover
from hetreport.run.notebook.executor import Executor
from hetreport.run.timer import StageTimer

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from hetreport.api.predictor import Predictor
    from hetreport.regression import Regression
    from hetreport.run.analyzing import AnalyzedJob
    from hetreport.variance.result import VarianceFit


def analyze(
    formula: Any = None,
    data: Any = None,
    *,
    response: str | None = None,
    covariates: Sequence[str] | None = None,
    **settings: Any,
) -> "Analysis":
    """Run the whole heteroskedasticity work-up of a linear regression.

    It tests whether the error variance is constant, finds what drives it, tries the rival
    explanations, checks whether any conclusion changes, and says what to use instead. Each setting
    is also a flag of ``hetreport run`` and a key of a settings file.

    Parameters
    ----------
    formula : str or fitted model
        The regression, such as ``"y ~ x1 + log(x2) + group"``. It may also be a model from `ols`,
        or a least-squares fit of statsmodels, linearmodels or pyfixest.
    data : DataFrame, mapping or path
        A pandas or polars frame, or a file: delimited text, a workbook, Parquet, Stata, SPSS or
        SAS. A fitted model brings its own.
    response : str, optional
        The column to explain, in place of a formula.
    covariates : sequence of str, optional
        The columns that explain `response`. By default, all usable ones.
    holdout : DataFrame, mapping or path, optional
        Later or unseen rows with the same columns. The model is tested on them without a refit:
        its bias, its error, and how often its prediction intervals cover.
    predictions : str, optional
        The column of a model's predictions that were made elsewhere, out of sample and on the
        scale of the formula's left side. It may be an expression such as ``"log(model_y)"``. That
        model's bias and errors are studied, and the formula only lists response and covariates.
    weights : str or array_like, optional
        A column, an expression such as ``"1 / x**2"``, or a value for each row.
    weight_type : {"precision", "frequency", "sampling"}, optional
        Whether the weights are inverse variances (the default), counts of identical rows, or
        inverse chances of being sampled.
    cluster : str or sequence of str, optional
        One or two columns whose groups of rows belong together.
    time : str, optional
        The column that orders a series or a panel.
    cov : str, optional
        The standard errors to use, such as ``"HC3"``, in place of the report's choice.
    on : str or sequence of str, optional
        The terms that the variance may depend on, or ``"fitted"``. By default, the covariates.
    focus : str or sequence of str, optional
        The terms whose conclusions count. By default, all the slopes.
    identifier : str, optional
        The column that names the rows.
    alpha : float, default 0.05
        The level of every test, from 0.001 to 0.25. Intervals cover 1 − alpha.
    tests : str or sequence of str, optional
        The tests of `list_tests` to run beside the verdict. By default, all.
    test_options : dict, optional
        Their options, such as ``{"pvalue": "bootstrap", "white": {"interactions": True}}``.
    order_by : str or sequence of str, optional
        What orders or groups the rows in those tests. By default, the likeliest terms.
    ratios : dict, optional
        Options of `information_ratios`, such as ``{"screen": True}``.
    kind : str, default "auto"
        The variance model, as in `fit_variance`.
    variance : dict, optional
        Options of that model, such as ``{"penalty": "lasso"}``.
    intervals : dict, optional
        Options of the intervals for its variances, such as ``{"method": "bca"}``.
    weighting : {"two_step", "iterated", "adaptive"}, default "two_step"
        The way of weighting by that model.
    replicates : int, default 999
        Bootstrap replicates for the variances' intervals, at least 99.
    permutations : int, default 1999
        Permutations for the verdict and the drivers, at least 999.
    seed : int, default 0
        The seed of every random method.
    contrasts : str, dict or list of either, optional
        Linear combinations of the coefficients, as for `contrast`. They count as conclusions.
    accepted : list of dict, optional
        Findings that are tolerated, each with its `finding` (a code), `reason` and `by`, and
        perhaps its `terms` and the last day, `until`. The report shows that record.
    reviewer : str, optional
        Who reviews the report, for its sign-off.
    title, author, purpose, reference : str, optional
        For the cover: the report's title, who answers for it, what it is for, and a case number.
    logo : path, optional
        A PNG, JPEG or SVG for the head of page one.
    docx_styles : path, optional
        A Word document whose styles, page and headers the format "docx" takes.
    reading : dict, optional
        Overrides of the reader's guesses, with the options of `read`, such as ``{"decimal": ","}``.
    thresholds : dict, optional
        The sizes beyond which a method takes its form for large data: ``exact_rows``,
        ``permuted_rows``, ``kernel_rows``, ``bootstrap_rows``, ``comparison_rows``,
        ``fitted_rows``, ``refits`` and ``wide_columns``.

    Returns
    -------
    Analysis
        It shows page one in Jupyter or a terminal, and `Analysis.save` writes the report.

    Raises
    ------
    InputError
        If the data, the formula or a setting cannot be used. The message names the cause.

    Examples
    --------
    >>> analysis = hr.analyze("foodexp ~ income", "engel.csv", title="Food expenditure")
    >>> analysis.to_dict()["verdict"]["heteroskedastic"]
    True
    """
    given: dict[str, Any] = {}
    if not isinstance(settings.get("weights"), str | None):
        given["weights"] = settings.pop("weights")
    if not isinstance(settings.get("holdout"), str | os.PathLike | None):
        given["holdout"] = settings.pop("holdout")
    if not isinstance(formula, str | None):
        given["fitted"] = formula
        formula = None
    if not isinstance(data, str | os.PathLike | None):
        given["data"] = data
        data = None
    path = None if data is None else os.fspath(data)
    model = {"data": path, "formula": formula, "response": response, "covariates": covariates}
    files = {name: settings.pop(name, None) for name in ("holdout", "logo", "docx_styles")}
    job = Job.of({**dict(Settings.of(settings)), **model, **files})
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
        holdout = found.holdout.location if found.holdout else None
        self._job = self._job.model_copy(update={"data": found.location, "holdout": holdout})
        pictures = Pictures(found.pictures)
        self._document = Document(
            found.results, found.provenance, found.templates, appendix=False, pictures=pictures
        )
        if found.bundled:  # the run needs the figures for its PDF, so they come before all else
            for name in self._document.names("figure"):
                self._document.svg(name)
        else:  # a later cell may change the file, and then ask for the model or the rows
            from hetreport.data.tables.table import load

            reading = self._job.reading
            held = load(holdout, reading) if holdout else None
            self._given = InMemory(data=load(found.location, reading), holdout=held)

    @cached_property
    def _analyzed(self) -> "AnalyzedJob":
        from hetreport.run.analyzing import analyze_job

        return analyze_job(self._job, StageTimer(), self._given)

    @cached_property
    def model(self) -> "Regression":
        """The fitted regression, for use with every other function of the library."""
        if "_analyzed" in vars(self):
            return self._analyzed.model
        from hetreport.run.analyzing import fit_model

        # The results were handed over, so the rest of the analysis can wait.
        return fit_model(self._job, self._given or InMemory())

    @property
    def variance(self) -> "VarianceFit":
        """The report's own variance model, for intervals, weighted estimates and new rows.

        With precision weights, its variances are those of a row with the median weight.

        Returns
        -------
        VarianceFit
            As from `fit_variance`. Raises NotApplicable if the report has none.

        Examples
        --------
        >>> hr.analyze("foodexp ~ income", "engel.csv").variance.title
        'power of one covariate'
        """
        if self._analyzed.variance is None and self._analyzed.results.variance:
            del self._analyzed  # it was pickled, and is computed again
        analyzed = self._analyzed
        if analyzed.variance is None:
            reasons = {item.part: item.reason for item in analyzed.results.skipped}
            raise NotApplicable(f"This report has no variance model. {reasons['variance']}")
        return analyzed.variance

    @property
    def predictor(self) -> "Predictor":
        """The report's own model, for new rows. It holds none of the data, and is model.json.

        Returns
        -------
        Predictor
            With `predict`, `inverse` and `save`. Raises NotApplicable if the report has none.

        Examples
        --------
        >>> predictor = hr.analyze("foodexp ~ income", "engel.csv").predictor
        >>> list(predictor.predict({"income": [500, 2000]}).columns)
        ['prediction', 'lower', 'upper', 'note']
        """
        from hetreport.api.predictor import Predictor

        analyzed = self._analyzed
        if analyzed.predictor is None:
            reasons = {item.part: item.reason for item in analyzed.results.skipped}
            raise NotApplicable(f"This report has no predictor. {reasons['prediction']}")
        return Predictor(analyzed.predictor)

    def to_dict(self) -> dict[str, Any]:
        """Every number and finding, exactly as in results.json.

        Returns
        -------
        dict
            Plain, unrounded values, which are yours to change.

        Examples
        --------
        >>> analysis = hr.analyze("foodexp ~ income", "engel.csv")
        >>> analysis.to_dict()["data"]["rows_used"]
        235
        """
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
        """Write the report, replacing an earlier one in that folder.

        Parameters
        ----------
        folder : path
            It is made if need be. A file there that hetreport did not write is never replaced.
        formats : str or sequence of str, optional
            Any of "html", "pdf", "notebook", "json" and "csv" (the default), and "docx".
        pdf_a : bool, default False
            Whether to make the PDF archival (PDF/A-2b).
        templates : path, optional
            A folder of templates that replace ours.
        notebook : path, optional
            Your own notebook, with a cell tagged "parameters", to run in place of ours.
        logo : path, optional
            A PNG, JPEG or SVG for the head of page one.
        docx_styles : path, optional
            A Word document whose styles, page and headers the format "docx" takes.

        Returns
        -------
        list of Path
            The files written, with the settings and the manifest that every report has.

        Raises
        ------
        ReportError
            If one format fails. The others are kept.

        Examples
        --------
        >>> analysis = hr.analyze("foodexp ~ income", "engel.csv")
        >>> paths = analysis.save("report", formats=["json", "csv"])
        >>> "results.json" in [path.name for path in paths]
        True
        """
        output = {"formats": formats, "pdf_a": pdf_a, "templates": templates, "notebook": notebook}
        output["logo"] = logo or self._job.logo
        output["docx_styles"] = docx_styles or self._job.docx_styles
        job = Job.of({**dict(self._job), "out": folder, **output})
        with Executor() as executor:
            executor.prepare(job)
            from hetreport.run.saving import save_report

            return save_report(self._analyzed, job, StageTimer(), executor=executor)

    @property
    def sections(self) -> list[str]:
        """The names that `show` takes, in the report's order."""
        return [section.attributes["id"] for section in self._document.sections]

    @property
    def figures(self) -> list[str]:
        """The names that `figure` takes."""
        from hetreport.report import figures

        return figures.available(self._document.results)

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return [*self._document.table_names, "rows"]

    def show(self, section: str = "summary") -> None:
        """Display a section of the report in Jupyter, with its figures and tables.

        Parameters
        ----------
        section : str, default "summary"
            One of `sections`, or "cover".

        Returns
        -------
        None
            The section becomes the cell's output.

        Examples
        --------
        >>> analysis = hr.analyze("foodexp ~ income", "engel.csv")
        >>> analysis.show("verdict")  # doctest: +SKIP
        >>> "verdict" in analysis.sections
        True
        """
        jupyter.show(self._document, section)
        if section == "cover" and self._handover:
            jupyter.show_handover(self._handover.data_unchanged())

    def figure(self, name: str) -> "Figure":
        """Draw one of the report's figures afresh, for you to change or save.

        Parameters
        ----------
        name : str
            One of `figures`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> analysis = hr.analyze("foodexp ~ income", "engel.csv")
        >>> analysis.figure("residuals").savefig("residuals.png")
        """
        from hetreport.report import figures

        check_choice("figure of this analysis called", name, self.figures)
        return figures.figure(name, self._document.results)

    def table(self, name: str) -> "pd.DataFrame":
        """One of the report's tables, unrounded.

        Parameters
        ----------
        name : str
            One of `tables`. "rows" has each row's residual, variance, interval and weight.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> analysis = hr.analyze("foodexp ~ income", "engel.csv")
        >>> len(analysis.table("rows"))
        235
        """
        check_choice("table in this report called", name, self.tables)
        return self._analyzed.rows.copy() if name == "rows" else self._document.table(name).frame()

    def __repr__(self) -> str:
        return text.plain(self._document.summary)

    def _repr_html_(self) -> str:
        return html.fragment(self._document, self._document.summary)
