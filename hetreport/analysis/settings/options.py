"""A setting that holds the options of a method, as a dictionary or as text.

The text "penalty=lasso, degree=3, white.interactions=true, by=[x1, x2]" is what a flag or a cell
of a parameter table gives. `checks.py` checks the options against their method.
"""

import re
from collections.abc import Iterator, Mapping
from math import isfinite
from typing import Annotated, Any

from pydantic import BeforeValidator
from pydantic.fields import FieldInfo

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_TRUTH = {"true": True, "false": False}


def parse_options(given: Any) -> dict[str, Any]:
    """Plain values, which JSON and TOML hold alike. None asks for a default, and so is left out."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        return {str(name): _plain(value) for name, value in given.items() if value is not None}
    if not isinstance(given, str):
        raise ValueError("it should be a dictionary of options")
    options: dict[str, Any] = {}
    for item in _items(given):
        name, equals, text = (part.strip() for part in item.partition("="))
        if not (name and equals and text):
            raise ValueError(f"write each option as name=value, which {item!r} is not")
        value = _value(text)
        for key in reversed(name.replace("-", "_").split(".")):
            value = {key: value}
        options = overridden(options, value)
    return parse_options(options)


_PARSER = BeforeValidator(parse_options)
Options = Annotated[dict[str, Any], _PARSER]


def holds_options(field: FieldInfo) -> bool:
    return _PARSER in field.metadata


def overridden(values: Any, overrides: Any) -> Any:
    """Overrides win key by key, at every depth."""
    if not (isinstance(values, dict) and isinstance(overrides, dict)):
        return overrides
    return values | {name: overridden(values.get(name), new) for name, new in overrides.items()}


def _items(text: str) -> Iterator[str]:
    """Split at the commas outside brackets and quotes."""
    depth = 0
    start = 0
    for found in re.finditer(r'"[^"]*"|`[^`]*`|[][(),]', text):
        depth += (found[0] in "([") - (found[0] in ")]")
        if found[0] == "," and depth <= 0:
            item = text[start : found.start()].strip()
            if item:
                yield item
            start = found.end()
    item = text[start:].strip()
    if item:
        yield item


def _value(text: str) -> Any:
    if text[0] + text[-1] == "[]":
        return [_value(item) for item in _items(text[1:-1])]
    if len(text) > 1 and text[0] == text[-1] == '"':
        return text[1:-1]
    if _NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdecimal() else float(text)
    return _TRUTH.get(text.lower(), text)


def _plain(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value  # numpy's numbers and arrays
    if isinstance(value, Mapping):
        return parse_options(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, str | int) or (isinstance(value, float) and isfinite(value)):
        return value
    raise ValueError(f"an option is text, a finite number, true or false, and {value!r} is not")
