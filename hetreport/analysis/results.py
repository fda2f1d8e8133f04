"""results.json: every number and finding of one analysis."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from hetreport.analysis.records.back_test import Accuracy, BackTest
from hetreport.analysis.records.base import Label, Names, Record
from hetreport.analysis.records.coverage import Coverage
from hetreport.analysis.records.dependence import Dependence
from hetreport.analysis.records.diagnosis import Battery, DriverEvidence, VerdictRecord
from hetreport.analysis.records.findings import AcceptanceState, Action, Finding, FindingCode, Step
from hetreport.analysis.records.inference import Covariance, Influence
from hetreport.analysis.records.judgement import DecidingRules, Judgement
from hetreport.analysis.records.model import Data, Errors, Model
from hetreport.analysis.records.prediction import Prediction
from hetreport.analysis.records.reality import (
    Explanation,
    Mean,
    Outliers,
    Smoothing,
    SteeperWeights,
    Story,
)
from hetreport.analysis.records.replicates import Calibration, Replication
from hetreport.analysis.records.search import SearchViews
from hetreport.analysis.records.sensitivity import ScenarioEstimate
from hetreport.analysis.records.variance import Alvm, Variance
from hetreport.analysis.settings.schema import Settings
from hetreport.analysis.stored_json import parse_stored, read_stored
from hetreport.json_text import json_text


class Skipped(Record):
    """A part of the analysis that cannot apply to these data."""

    part: str
    reason: str


class Results(Record):
    """A part is null if it does not arise, or if `skipped` gives the reason."""

    schema_version: Literal[1] = 1
    revisions: dict[str, int] = Field(default_factory=dict)
    settings: Settings
    data: Data
    model: Model
    errors: Errors
    verdict: VerdictRecord
    covariates: DriverEvidence
    tests: Battery
    covariance: Covariance
    coverage: Coverage | None = None
    dependence: Dependence | None = None
    influence: Influence
    variance: Variance | None
    alvm: Alvm | None = None
    adequacy: Smoothing | None
    replicates: Replication | None = None
    mean: Mean
    outliers: Outliers | None
    steeper_weights: SteeperWeights | None = None
    search_views: SearchViews | None = None
    contest: tuple[Explanation, ...] = ()
    story: Story
    decided_by: DecidingRules | None = None
    sensitivity: tuple[ScenarioEstimate, ...] = ()
    prediction: Prediction | None = None
    given: Accuracy | None = None
    back_test: BackTest | None = None
    findings: tuple[Finding, ...] = ()
    acceptances: tuple[AcceptanceState, ...] = ()
    advice: tuple[Step, ...] = ()
    judgement: Judgement = Judgement()
    skipped: tuple[Skipped, ...]
    approximations: Names

    def finding(self, code: FindingCode) -> Finding | None:
        return next((finding for finding in self.findings if finding.code == code), None)

    def step(self, action: Action) -> Step | None:
        return next((step for step in self.advice if step.action == action), None)

    @property
    def named_rows(self) -> tuple[Label, ...]:
        """Every row that the results name."""
        ratios = self.covariates.ratios
        return (
            self.influence.row,
            *((self.influence.dominant.row,) if self.influence.dominant else ()),
            *(item.row for item in (self.outliers.flagged if self.outliers else ())),
            *(self.variance.left_out.labels if self.variance and self.variance.left_out else ()),
            *(item.row for item in (ratios.table if ratios else ()) if item.row is not None),
            *self.model.leverage_one.labels,
            *(label for item in self.data.dropped for label in item.rows.labels),
        )

    @property
    def calibration(self) -> Calibration | None:
        """The weightings of the curve, if the rows could be the standards of a calibration."""
        return self.replicates.calibration if self.replicates else None

    @property
    def by_flagged(self) -> bool:
        """Whether the rival of a few rows is the flagged ones, and not the influential one."""
        return self.judgement.by_flagged

    @property
    def calm(self) -> bool:
        """Whether nothing was found that needs evidence to be shown at length."""
        doubts = ("wrong_mean", "better_scale", "tests_disagree")
        alarming = any(item.severity == "warning" or item.code in doubts for item in self.findings)
        return self.story == "constant" and not alarming

    def to_json(self) -> str:
        return json_text(self.model_dump(mode="json"))

    @classmethod
    def from_json(cls, content: str | bytes) -> "Results":
        """The results of this or any earlier release, in today's form."""
        return parse_stored(cls, content, "schema_version", "The results file")._migrated()

    @classmethod
    def read(cls, path: Path) -> "Results":
        """The same from a file."""
        return read_stored(cls, path, "schema_version")._migrated()

    def _migrated(self) -> "Results":
        from hetreport.analysis.migration import migrated  # which builds on this module

        return migrated(self)
