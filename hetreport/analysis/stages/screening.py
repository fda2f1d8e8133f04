"""Fits that outliers cannot pull, and the sets of rows that stand out against them."""

from dataclasses import dataclass

import numpy as np

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.remarks import Remarks, approximated, attempt_stage
from hetreport.analysis.stages.diagnosis import Diagnosis
from hetreport.analysis.stages.influence import influential_rows
from hetreport.errors import NotApplicable
from hetreport.numerics.arrays import Floats
from hetreport.numerics.resampling import generator
from hetreport.rivals.outliers import OutlierSet, RobustResiduals, candidate_sets
from hetreport.rivals.support import MARGIN
from hetreport.robust.mm import resistant_fit
from hetreport.robust.result import ForwardSearch
from hetreport.robust.scaled import EXACT_FIT
from hetreport.robust.search import forward_search


@dataclass(frozen=True)
class Screening:
    """The MM `estimates`; the `search` under the report's variance, if there are rows enough.

    `plain` is the one to show for rows that stand out only against a constant variance.
    """

    estimates: Floats
    search: ForwardSearch | None
    plain: ForwardSearch | None
    candidates: list[OutlierSet]
    influential: OutlierSet | None


def screen_rows(inputs: StageInputs, diagnosis: Diagnosis) -> tuple[Screening, Remarks]:
    """A flexible variance explains any group of outliers away, and a constant one sees too many.

    So the rows are judged under both, and the contest decides.
    """
    inputs.require_narrow()
    model = inputs.model
    projection = inputs.model.projection
    robust = resistant_fit(model, generator(inputs.settings.seed))
    if model.design.two_valued or not robust.scale:
        raise NotApplicable(EXACT_FIT)
    change = robust.coefficients
    even = RobustResiduals(
        model.residuals - projection.combine(change), np.full(model.nobs, robust.scale)
    )
    kind = inputs.settings.kind
    if kind == "auto":
        kind = "log_spline" if diagnosis.verdict.heteroskedastic else "constant"
    search, remarks = attempt_stage("search", lambda: _search(inputs, diagnosis, kind))
    plain = search
    if kind != "constant":
        plain, more = attempt_stage(
            "constant_search", lambda: _search(inputs, diagnosis, "constant")
        )
        remarks += more
    proposed = [found.positions for found in (plain, search) if found]
    candidates = list(candidate_sets(even, projection, proposed))
    if search and search is not plain:
        rows = search.rows
        root = model.design.root_weights
        misses = root * (model.design.response - rows["fitted"].to_numpy())
        uneven = RobustResiduals(misses, root * rows["std_dev"].to_numpy())
        candidates += candidate_sets(uneven, projection, [search.positions])
    # Where nothing shows an unequal spread, it cannot excuse a row, so less evidence names one.
    least = MARGIN if diagnosis.verdict.heteroskedastic else 0
    candidates = [item for item in candidates if item.evidence > least]
    pulling = influential_rows(model)
    influential = OutlierSet.of(pulling, even, projection) if len(pulling) else None
    estimates = model.moved_by(change)
    shown = search or plain
    plain = (plain if inputs.settings.kind == "auto" else None) or shown
    return Screening(estimates, shown, plain, candidates, influential), remarks


def _search(inputs: StageInputs, diagnosis: Diagnosis, kind: str) -> tuple[ForwardSearch, Remarks]:
    found = forward_search(
        inputs.model,
        kind,
        on=None if kind == "constant" else diagnosis.modelled,
        readmit=True,
        refits=inputs.settings.thresholds.refits,
        seed=inputs.settings.seed,
    )
    return found, approximated("Forward search", found.approximation)
