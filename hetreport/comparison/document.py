"""A comparison's wording, from which its HTML, PDF and Word file are made."""

from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from hetreport.comparison import tables
from hetreport.comparison.changes import history, over_time
from hetreport.comparison.reports import Compared
from hetreport.errors import check_choice
from hetreport.report import numbers, text
from hetreport.report.logo import Logo
from hetreport.report.manifest import Provenance
from hetreport.report.markup import Node, parse
from hetreport.report.paper import Paper, resolve_references
from hetreport.report.printable import printable
from hetreport.report.tables.table import ReportTable
from hetreport.report.templating import blaming, environment

MOST_PLOTTED = 12


@dataclass
class ComparisonDocument(Paper):
    """`shown` is what stands under each estimate.

    `as_specifications` gives the table of estimates first, even for reports on different data.
    """

    reports: tuple[Compared, ...]
    provenance: Provenance | None = None
    shown: tables.Shown = "errors"
    own_title: str | None = None
    templates: Path | None = None
    logo: Logo | None = None
    as_specifications: bool = False

    @property
    def _over_time(self) -> bool:
        return not self.as_specifications and over_time(self.reports)

    @cached_property
    def body(self) -> Node:
        found = environment(self.templates)
        found.trim_blocks = False  # in prose, the end of a line is the space between two words
        found.filters["p"] = numbers.p_is
        found.filters["term"] = partial(tables.title_of, self.reports)
        found.globals.update(
            reports=self.reports,
            history=history(self.reports),
            over_time=self._over_time,
            plotted=self.plotted,
            not_plotted=len(self._slopes) - len(self.plotted),
            note=self.note,
            provenance=self.provenance,
        )
        with blaming(self.templates):
            body = parse(found.get_template("comparison/document.j2").render())
            resolve_references(body)
        for node in (node for node in body.find("table") if "spelt" in node.attributes):
            node.attributes["spelt"] = text.spelt(self.table(node.attributes["name"]))
        body.unwrap("span")
        return body

    @property
    def title(self) -> str:
        usual = "What changed" if self._over_time else "Comparison of specifications"
        return printable(self.own_title or usual)

    @property
    def author(self) -> str | None:
        return self.reports[-1].results.settings.author

    @property
    def note(self) -> str:
        """How to read the table of estimates."""
        if not tables.terms_of(self.reports):
            return "The predictions were made elsewhere, so there are no coefficients."
        alphas = [report.results.settings.alpha for report in self.reports]
        if len(set(alphas)) > 1:
            levels = ", ".join(map(numbers.level, alphas))
            intervals = "Intervals"
            star = f"at each report’s own level ({levels})"
        else:
            intervals = f"{numbers.level(1 - alphas[0])} intervals"
            star = f"at the {numbers.level(alphas[0])} level"
        below = "Standard errors" if self.shown == "errors" else intervals
        return f"{below} are in brackets. A star marks an estimate that is significant {star}."

    @cached_property
    def plotted(self) -> list[str]:
        """If there are too many slopes, those whose conclusion changed go first."""
        changed = {item.term for step in history(self.reports) for item in step.conclusions}
        ranked = sorted(self._slopes, key=lambda term: term not in changed)[:MOST_PLOTTED]
        return [term for term in self._slopes if term in ranked]

    @property
    def _slopes(self) -> list[str]:
        return [term for term in tables.terms_of(self.reports) if term != "Intercept"]

    def table(self, name: str) -> ReportTable:
        check_choice("table", name, ("estimates", "findings"))
        if name == "findings":
            return tables.findings_table(self.reports)
        return tables.paper_table(self.reports, self.shown)

    def svg(self, name: str) -> str:
        check_choice("figure", name, ("estimates",))
        return self._drawing

    @cached_property
    def _drawing(self) -> str:
        from hetreport.comparison import figure

        return figure.svg(self.reports, self.plotted)
