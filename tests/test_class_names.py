"""A search for a class's name finds one class."""

import re
from collections import Counter
from pathlib import Path

import hetreport


def test_no_class_name_is_defined_twice():
    names = Counter(
        name
        for path in Path(hetreport.__file__).parent.rglob("*.py")
        for name in re.findall(r"^class (\w+)", path.read_text(encoding="utf-8"), re.MULTILINE)
    )
    assert names["Regression"] == 1
    assert [name for name, count in names.items() if count > 1] == []
