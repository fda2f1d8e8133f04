"""The variance model that a search really fits, and how it differs from the one asked for."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hetreport.data.covariates.covariate import Covariates
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.numerics.scaling import centred_basis
from hetreport.regression import Regression
from hetreport.variance.fit import fit_variance
from hetreport.variance.kinds import KINDS
from hetreport.variance.search_forms import SearchForm

FLEXIBLE = "log_spline"

_ROWS_FOR_PARAMETER = 3


@dataclass(frozen=True)
class SearchedModel:
    """`substitution` says how the `form` differs from the kind that was asked for."""

    kind: str
    form: SearchForm
    substitution: str | None = None


@dataclass(frozen=True)
class PilotSearch:
    """Fits that outliers cannot pull. `search` gives the table of rows of a flexible search."""

    kind: str
    model: Regression
    covariates: Covariates
    seed: int | None
    search: Callable[[Covariates], pd.DataFrame]

    def means(self) -> Floats:
        return self.search(self.model.covariates("fitted"))["fitted"].to_numpy()

    def variances(self) -> Floats:
        """The kind is fitted to responses that are pulled in to the search's prediction limits."""
        rows = self.search(self.covariates)
        design = self.model.design
        tamed = np.fmin(np.fmax(design.response, rows["lower"]), rows["upper"]).to_numpy()
        clean = self.model.with_response(tamed * design.root_weights)
        fit = fit_variance(clean, self.kind, on=self.covariates, seed=self.seed)
        return fit.variances.to_numpy()


def searched_model(pilot: PilotSearch) -> SearchedModel:
    """The pilot's kind, or the flexible one in its place if the kind allows that."""
    kind = KINDS[pilot.kind]
    try:
        form = kind.search(pilot.covariates, pilot)
        _check_rows(form, pilot.model)
    except NotApplicable as reason:
        if not kind.replaceable:
            raise
        sentence = (
            f"The search could not use the {kind.title}, and used the "
            f"{KINDS[FLEXIBLE].title} in its place. {reason}"
        )
        return replace(searched_model(replace(pilot, kind=FLEXIBLE)), substitution=sentence)
    if form.omitted is None:
        return SearchedModel(pilot.kind, form)
    sentence = (
        f"The search refits the {kind.title} at every step, so it does without {form.omitted}."
    )
    return SearchedModel(pilot.kind, form, sentence)


def _check_rows(form: SearchForm, model: Regression) -> None:
    if form.covariates is None:
        return
    size = 1 + len(form.covariates.column_names) + form.shifted
    if _ROWS_FOR_PARAMETER * size > model.df_residual:  # some of the columns may be redundant
        size = 1 + centred_basis(form.covariates.matrix).rank + form.shifted
    if _ROWS_FOR_PARAMETER * size > model.df_residual:
        raise NotApplicable(
            f"There are too few rows to tell outliers from a variance model with {size:,} "
            f"parameters: that takes {_ROWS_FOR_PARAMETER * size + len(model.columns):,}."
        )
