"""Values from a user, and a plain message for each way in which they can be wrong."""

import re
from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from hetreport.errors import InputError, unknown


class Checked(BaseModel):
    """Values from a user, refused with a plain message if they are wrong or unknown."""

    model_config = ConfigDict(
        defer_build=True, frozen=True, extra="forbid", coerce_numbers_to_str=True
    )

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise cls._complaint(error) from None

    @classmethod
    def _complaint(cls, error: ValidationError) -> InputError:
        # A list whose only entry is wrong is also reported as too short.
        problems = error.errors()
        problem = ([each for each in problems if each["type"] != "too_short"] or problems)[-1]
        cause = problem.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            return cause
        owner: type[BaseModel] = cls
        path = []
        for name in map(str, problem["loc"]):
            if name not in owner.model_fields:
                if problem["type"] == "extra_forbidden":
                    return cls._misplaced(name) or unknown(
                        "setting", name, list(owner.model_fields)
                    )
                break
            path.append(name)
            inner = owner.model_fields[name].annotation
            if isinstance(inner, type) and issubclass(inner, BaseModel):
                owner = inner
        reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        setting = ".".join(path)
        value = problem["input"]
        return InputError(
            f"The setting {setting!r} cannot be {value!r}: {reason.rstrip('.')}."
            + _hint(setting, str(value))
        )

    @classmethod
    def _misplaced(cls, name: str) -> InputError | None:
        """The error for a real setting that stands in the wrong table."""
        if name in cls.model_fields:
            return InputError(
                f"The setting {name!r} belongs to no table. In a settings file, put it above the "
                "first line in square brackets."
            )
        for table, field in cls.model_fields.items():
            if name in getattr(field.annotation, "model_fields", ()):
                return InputError(
                    f"The setting {name!r} belongs to {table!r}. In a settings file, put it under "
                    f"[{table}]; in Python, pass {table}={{{name!r}: ...}}."
                )
        return None


def _hint(setting: str, value: str) -> str:
    """What was probably meant by a value that is refused."""
    if setting == "reading.format" and re.search("html|pdf|notebook|json", value.lower()):
        return " That setting is the kind of data file. Did you mean --formats?"
    percent = re.fullmatch(r"(\d+\.?\d*) ?%?", value)
    if setting == "alpha" and percent and 1 <= (number := float(percent[1])) <= 25:
        return f" For {number:g}%, write {number / 100:g}."
    return ""
