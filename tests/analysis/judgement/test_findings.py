import re
from pathlib import Path
from typing import get_args

import pytest
from pydantic import ValidationError

from hetreport.analysis.records.findings import FINDING_TITLES, Action, Finding, FindingCode, Step

ROOT = Path(__file__).parents[3]


def test_every_code_has_a_title_of_its_own_and_is_documented():
    assert set(FINDING_TITLES) == set(get_args(FindingCode))
    assert len(set(FINDING_TITLES.values())) == len(FINDING_TITLES)
    manual = (ROOT / "docs/formats.md").read_text(encoding="utf-8")
    assert [code for code in FINDING_TITLES if f"`{code}`" not in manual] == []


def test_the_templates_ask_only_for_findings_and_steps_that_exist():
    text = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("templates/**/*.j2"))
    codes = set(re.findall(r'(?:finding\(|\.code == )"(\w+)"', text))
    actions = set(re.findall(r'(?:step\(|\.action == )"(\w+)"', text))
    assert codes
    assert codes <= set(FINDING_TITLES)
    assert actions
    assert actions <= set(get_args(Action))


def test_a_misspelt_code_or_number_is_refused():
    with pytest.raises(ValidationError, match="code"):
        Finding(code="outlier", severity="info")
    with pytest.raises(ValidationError, match="row"):
        Finding(code="outliers", severity="info", values={"row": 1})
    with pytest.raises(ValidationError, match="widht"):
        Step(action="weighting", achieved={"widht": 0.8})
