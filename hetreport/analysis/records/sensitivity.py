"""The terms in focus under everything that was tried."""

from typing import Literal

from hetreport.analysis.records.base import Coefficient, Record

Scenario = Literal["reported", "dependence", "rows", "formula", "weighting"]
SCENARIO_TITLES: dict[Scenario, str] = {
    "reported": "As reported",
    "dependence": "With dependence",
    "rows": "Without unusual rows",
    "formula": "Advised formula",
    "weighting": "Weighted",
}


class ScenarioEstimate(Coefficient):
    """In the units of the user's own coefficient, with the recommended interval."""

    scenario: Scenario


class Upset(Record):
    """A conclusion of the reported fit that does not hold in a scenario.

    It `moves` if it stays significant, but the two intervals do not overlap.
    """

    scenario: Scenario
    term: str
    kind: Literal["reverses", "loses", "gains", "moves"]
    before: float
    after: float
