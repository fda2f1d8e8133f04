"""The tests by name. A new test is one function and one entry here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from inspect import Parameter, signature
from typing import Any

import pandas as pd

from hetreport.diagnostics.battery.procedure import Procedure
from hetreport.diagnostics.battery.statistics import (
    auxiliary,
    ends,
    fitted,
    groups,
    kernel,
    likelihood,
    quantiles,
    ranks,
    ratios,
    segment,
    shape,
    variance_model,
    white,
    zhou,
)

GROUPS = {
    "trend": "A trend in the covariates",
    "curve": "A curved dependence on the covariates",
    "fitted": "A trend in the fitted values",
    "order": "A rise or fall along one covariate",
    "groups": "A difference between groups of rows",
    "any": "Unequal variances in any pattern",
}

# run_test gives these to a test that names them. `large` is whether n > exact_rows, and `paper`
# whether the authors' own p-value was asked for.
_SUPPLIED = ("rng", "large", "replicates", "paper")


@dataclass(frozen=True)
class RegisteredTest:
    """`group` is a key of GROUPS. `variants` are the sets of options that a report runs.

    An `iterative` test solves many weighted or constrained regressions.
    """

    title: str
    prepare: Callable[..., Procedure]
    group: str
    citation: str
    variants: tuple[dict[str, Any], ...] = ({},)
    iterative: bool = False

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        return {item.name: item for item in self._declared if item.kind is item.KEYWORD_ONLY}

    @property
    def passes_options_on(self) -> bool:
        """Whether further options go to a method that checks them itself."""
        return self._declared[-1].kind is Parameter.VAR_KEYWORD

    @cached_property
    def _declared(self) -> list[Parameter]:
        return list(signature(self.prepare).parameters.values())

    @property
    def options(self) -> list[str]:
        return [name for name in self.parameters if name not in _SUPPLIED]

    @property
    def needs_by(self) -> bool:
        return "by" in self.parameters and self.parameters["by"].default is Parameter.empty

    @property
    def takes_groups(self) -> bool:
        """Whether `by` forms groups, and so may be a factor, instead of ordering the rows."""
        return self.group == "groups"


TESTS = {
    "breusch_pagan": RegisteredTest(
        "Breusch-Pagan",
        auxiliary.breusch_pagan,
        "trend",
        "Breusch and Pagan (1979); Koenker (1981)",
    ),
    "cook_weisberg": RegisteredTest(
        "Cook-Weisberg", auxiliary.cook_weisberg, "trend", "Cook and Weisberg (1983)"
    ),
    "glejser": RegisteredTest("Glejser", auxiliary.glejser, "trend", "Glejser (1969)"),
    "harvey": RegisteredTest("Harvey", auxiliary.harvey, "trend", "Harvey (1976)"),
    "verbyla": RegisteredTest("Verbyla", auxiliary.verbyla, "trend", "Verbyla (1993)"),
    "simonoff_tsai_score": RegisteredTest(
        "Simonoff-Tsai score", auxiliary.simonoff_tsai_score, "trend", "Simonoff and Tsai (1994)"
    ),
    "simonoff_tsai_mplr": RegisteredTest(
        "Simonoff-Tsai likelihood ratio",
        likelihood.simonoff_tsai_mplr,
        "trend",
        "Simonoff and Tsai (1994)",
        iterative=True,
    ),
    "wilcox_keselman": RegisteredTest(
        "Wilcox-Keselman",
        quantiles.wilcox_keselman,
        "trend",
        "Wilcox and Keselman (2006)",
        iterative=True,
    ),
    "alvm": RegisteredTest("ALVM", variance_model.alvm, "trend", "Farrar (2022)", iterative=True),
    "white": RegisteredTest(
        "White", white.white, "curve", "White (1980)", ({}, {"interactions": True})
    ),
    "diblasi_bowman": RegisteredTest(
        "Diblasi-Bowman", kernel.diblasi_bowman, "curve", "Diblasi and Bowman (1997)"
    ),
    "zhou_pooled": RegisteredTest(
        "Zhou-Song-Thompson pooled", zhou.zhou_pooled, "curve", "Zhou, Song and Thompson (2015)"
    ),
    "zhou_hybrid": RegisteredTest(
        "Zhou-Song-Thompson hybrid", zhou.zhou_hybrid, "curve", "Zhou, Song and Thompson (2015)"
    ),
    "anscombe": RegisteredTest(
        "Anscombe", fitted.anscombe, "fitted", "Anscombe (1961); Bickel (1978)"
    ),
    "bickel": RegisteredTest("Bickel", fitted.bickel, "fitted", "Bickel (1978)"),
    "goldfeld_quandt": RegisteredTest(
        "Goldfeld-Quandt", ends.goldfeld_quandt, "order", "Goldfeld and Quandt (1965)"
    ),
    "carapeto_holt": RegisteredTest(
        "Carapeto-Holt", ends.carapeto_holt, "order", "Carapeto and Holt (2003)"
    ),
    "evans_king_gls": RegisteredTest(
        "Evans-King GLS", ratios.evans_king_gls, "order", "Evans and King (1988)"
    ),
    "evans_king_lm": RegisteredTest(
        "Evans-King LM", ratios.evans_king_lm, "order", "Evans and King (1988)"
    ),
    "harrison_mccabe": RegisteredTest(
        "Harrison-McCabe", ratios.harrison_mccabe, "order", "Harrison and McCabe (1979)"
    ),
    "honda": RegisteredTest("Honda", ratios.honda, "order", "Honda (1989)"),
    "szroeter": RegisteredTest("Szroeter", ratios.szroeter, "order", "Szroeter (1978)"),
    "horn": RegisteredTest("Horn", ranks.horn, "order", "Horn (1981)"),
    "goldfeld_quandt_peaks": RegisteredTest(
        "Goldfeld-Quandt peaks", ranks.goldfeld_quandt_peaks, "order", "Goldfeld and Quandt (1965)"
    ),
    "bamset": RegisteredTest("BAMSET", groups.bamset, "groups", "Ramsey (1969)"),
    "brown_forsythe": RegisteredTest(
        "Brown-Forsythe", groups.brown_forsythe, "groups", "Brown and Forsythe (1974)"
    ),
    "rackauskas_zuokas": RegisteredTest(
        "Račkauskas-Zuokas", segment.rackauskas_zuokas, "any", "Račkauskas and Zuokas (2007)"
    ),
    "li_yao_alrt": RegisteredTest("Li-Yao ALRT", shape.li_yao_alrt, "any", "Li and Yao (2019)"),
    "li_yao_cvt": RegisteredTest("Li-Yao CVT", shape.li_yao_cvt, "any", "Li and Yao (2019)"),
    "yuce_a": RegisteredTest("Yüce A", shape.yuce_a, "any", "Yüce (2008)"),
    "yuce_b": RegisteredTest("Yüce B", shape.yuce_b, "any", "Yüce (2008)"),
}


def list_tests() -> pd.DataFrame:
    """The tests that `run_test` knows, indexed by name. `needs_by` marks those that need `by`.

    Returns
    -------
    pandas.DataFrame
        A row for each test, with its `title`, what it `looks_for`, `needs_by`, its `options` and
        its `citation`.

    Examples
    --------
    >>> bool(hr.list_tests().loc["goldfeld_quandt", "needs_by"])
    True
    """
    rows = {
        name: {
            "title": entry.title,
            "looks_for": GROUPS[entry.group],
            "needs_by": entry.needs_by,
            "options": ", ".join(entry.options),
            "citation": entry.citation,
        }
        for name, entry in sorted(TESTS.items())
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")
