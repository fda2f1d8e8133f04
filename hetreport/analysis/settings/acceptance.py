"""The record that a known finding is tolerated: why, on whose word, and for how long."""

import json
import re
from collections.abc import Mapping
from datetime import date
from typing import Any

from pydantic import ConfigDict, Field, field_validator

from hetreport.analysis.records.findings import FINDING_TITLES, FindingCode
from hetreport.analysis.settings.options import parse_options
from hetreport.analysis.settings.user_values import Checked
from hetreport.errors import InputError, check_choice, unknown


class Acceptance(Checked):
    """Without `terms` it holds for any. `until` is the last day on which it holds."""

    model_config = ConfigDict(str_strip_whitespace=True)

    finding: FindingCode
    reason: str = Field(min_length=1)
    by: str = Field(min_length=1)
    terms: tuple[str, ...] | None = Field(None, min_length=1)
    until: date | None = None

    @property
    def title(self) -> str:
        return FINDING_TITLES[self.finding]

    @field_validator("terms", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @field_validator("until", mode="before")
    @classmethod
    def _written_out(cls, value: Any) -> Any:
        """A number such as 2027 would be taken for seconds since 1970."""
        if value is None or isinstance(value, date) or re.match(r"\d{4}-", str(value)):
            return value
        raise ValueError("it should be a day, such as 2027-12-31")


def parse_acceptances(given: Any) -> list[Acceptance]:
    """From a dictionary, from text such as "finding=outliers, reason=…, by=…", or a list of these.

    Text may also be JSON, in which one cell or parameter can hold several.
    """
    if given is None:
        return []
    if isinstance(given, Acceptance):
        return [given]
    if isinstance(given, str):
        is_json = given.lstrip().startswith(("[", "{"))
        return parse_acceptances(json.loads(given) if is_json else parse_options(given))
    if isinstance(given, list | tuple):
        return [entry for item in given for entry in parse_acceptances(item)]
    if not isinstance(given, Mapping):
        raise ValueError("each entry should be a dictionary with a finding, a reason and by")
    for key in given:
        if key not in Acceptance.model_fields:
            raise unknown("key of an accepted finding", key, Acceptance.model_fields)
    missing = [key for key in ("finding", "reason", "by") if not given.get(key)]
    if missing:
        raise InputError(f"The accepted finding {dict(given)} lacks {' and '.join(missing)}.")
    check_choice("finding", given["finding"], FINDING_TITLES)
    return [Acceptance.of(given)]
