"""The command's flags, made from the fields of a job so that the two cannot drift apart."""

import os
import sys
from collections.abc import Callable, Collection
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from hetreport.analysis.settings.options import holds_options
from hetreport.errors import InputError
from hetreport.run.job import Job, merged, read_settings, split_list

_PANELS = {
    "Model": ("formula", "response", "covariates", "weights", "on", "focus", "identifier"),
    "Predictions": ("holdout", "predictions"),
    "Rows and standard errors": ("cluster", "time", "weight_type", "cov", "contrasts"),
    "Output": (
        "out",
        "formats",
        "pdf_a",
        "logo",
        "docx_styles",
        "templates",
        "notebook",
        "fail_on",
    ),
    "Analysis": ("alpha", "replicates", "permutations", "seed"),
    "Tests": ("tests", "test_options", "order_by", "ratios"),
    "Variance model": ("kind", "variance", "intervals", "weighting"),
    "Review": ("author", "reviewer", "accepted"),
    "Cover": ("title", "purpose", "reference"),
}
_TABLES = {"reading": "Reading the file (detected unless given)", "thresholds": "Large data"}
_METAVARS = {"bool": "", "tuple": "A,B", "Path": "PATH", "int": "N", "float": "NUMBER"}
_SHORT = {"formula": ["-f"], "out": ["-o"], "identifier": ["--id"]}

Command = Callable[..., None]


def as_typed() -> tuple[str, ...]:
    """The command line, for the manifest."""
    return ("hetreport", *sys.argv[1:])


def job_flags(only: Collection[str] | None = None) -> Callable[[Command], Command]:
    """Give a command these flags, or all of them and --settings. It receives them as `values`."""
    fields = {
        name: (None, Job.model_fields[name], panel)
        for panel, names in _PANELS.items()
        for name in names
    }
    for table, panel in _TABLES.items():
        model: type[BaseModel] = Job.model_fields[table].annotation  # type: ignore[assignment]
        fields |= {name: (table, field, panel) for name, field in model.model_fields.items()}  # type: ignore[misc]
    fields = {name: entry for name, entry in fields.items() if only is None or name in only}
    added = [_parameter(name, field, panel) for name, (_, field, panel) in fields.items()]
    if only is None:
        option = typer.Option("--settings", help="A TOML file of settings, which flags override.")
        kind: Any = Annotated[Path | None, option]
        added.append(Parameter("settings", Parameter.KEYWORD_ONLY, default=None, annotation=kind))

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_flags(**given: Any) -> None:
            values: dict[str, Any] = {}
            for name, (table, field, _) in fields.items():
                value = given.pop(name)
                if value is not None and value != []:
                    if holds_options(field):
                        value = ",".join(value)
                    elif isinstance(value, list) and name != "accepted":
                        value = [item for text in value for item in split_list(text)]
                    (values if table is None else values.setdefault(table, {}))[name] = value
            path = given.pop("settings", None)
            command(**given, values=merged(read_settings(path) if path else {}, values))

        own = [item for item in signature(command).parameters.values() if item.name != "values"]
        parameters = [*own, *added]
        with_flags.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {item.name: item.annotation for item in parameters}
        return with_flags

    return decorate


def check_quoting(arguments: list[str]) -> None:
    """The shell cuts an unquoted formula into words, and makes a lone tilde the home folder."""
    home = os.path.expanduser("~")  # noqa: PTH111  (Path's can raise)
    for flag, formula, following in zip(arguments, arguments[1:], arguments[2:], strict=False):
        if flag not in ("-f", "--formula") or following.startswith("-"):
            continue
        tilde = "~" not in formula and (following == home or following.startswith("~"))
        if tilde or formula.endswith(("~", "+")) or following.startswith(("+", ":", "*")):
            raise InputError(f'Put the formula in quotes after {flag}: {flag} "y ~ x1 + x2".')


def _parameter(name: str, field: FieldInfo, panel: str) -> Parameter:
    """Values stay text here. The job checks them, so a flag and a file get the same messages."""
    flag = name.replace("_", "-")
    described = str(field.annotation)
    kind: Any = str
    metavar = next((m for word, m in _METAVARS.items() if word in described), "TEXT")
    if holds_options(field) or name == "accepted":
        kind = list[str]
        metavar = "NAME=VALUE"
    elif "bool" in described:
        kind = bool
        flag = f"{flag}/--no-{flag}"
    elif "tuple" in described:
        kind = list[str]
    default = field.default if isinstance(field.default, str | float | int | Path) else None
    # The flag's own default is None, so that a settings file can fill it.
    shown = "" if kind is bool or default is None else rf" [dim]\[default: {default}][/dim]"
    option = typer.Option(
        f"--{flag}",
        *_SHORT.get(name, []),
        help=f"{field.description}{shown}",
        metavar=metavar,
        show_default=False,
        rich_help_panel=panel,
    )
    return Parameter(
        name, Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )
