"""One run in full: the data, the model, the settings and the outputs. A settings file holds one."""

import codecs
import os
import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import tomli_w
from pydantic import Field, field_validator

from hetreport.analysis.settings.options import holds_options, overridden
from hetreport.analysis.settings.schema import Settings
from hetreport.errors import InputError

if TYPE_CHECKING:
    from hetreport.analysis.records.findings import FindingCode
    from hetreport.analysis.results import Results

Format = Literal["html", "pdf", "notebook", "json", "csv", "docx"]
Gate = Literal[
    "heteroskedasticity",
    "changed-conclusion",
    "outliers",
    "inadequate-model",
    "dependence",
    "prediction",
]

FORMATS: tuple[Format, ...] = ("html", "pdf", "notebook", "json", "csv")  # docx is on request
SETTINGS_NAME = "settings.toml"
SETTINGS_VERSION = 1
STDIN = "-"

# The findings that trip each gate.
_GATES: "dict[str, tuple[FindingCode, ...]]" = {
    "heteroskedasticity": ("heteroskedastic",),
    "changed-conclusion": ("changed_conclusion",),
    "outliers": ("outliers",),
    "inadequate-model": ("wrong_mean", "inadequate_variance"),
    "dependence": ("dependent_rows",),
    "prediction": ("biased", "poor_prediction"),
}
# The settings that name what a run reads.
INPUTS = ("data", "holdout", "templates", "notebook", "logo", "docx_styles")
_OUTER_COMMA = re.compile(r",(?![^()]*\))(?![^`]*`(?:[^`]*`[^`]*`)*[^`]*$)")
_QUOTED_NAME = re.compile(r"^`([^`]*,[^`]*)`$")
_BACKSLASH = (
    " Between double quotes a backslash starts an escape, so put a Windows path in single quotes:"
    r" 'C:\data\wages.csv'."
)


class Job(Settings):
    """Each field is a key of a settings file, and a flag of the command."""

    data: str | None = None
    holdout: str | None = Field(
        None, description="A file of later or unseen rows, on which the model is tested."
    )
    formula: str | None = Field(None, description='The regression, such as "y ~ x1 + log(x2)".')
    response: str | None = Field(None, description="The column to explain, in place of a formula.")
    covariates: tuple[str, ...] | None = Field(
        None, description="The columns that explain --response; by default all usable ones."
    )
    out: Path = Field(Path("report"), description="The folder to write to.")
    formats: tuple[Format, ...] = Field(
        FORMATS,
        min_length=1,
        description="Any of html, pdf, notebook, json and csv (the default), and docx.",
    )
    pdf_a: bool = Field(False, description="Write an archival PDF (PDF/A-2b).")
    logo: Path | None = Field(None, description="A PNG, JPEG or SVG for the head of page one.")
    docx_styles: Path | None = Field(
        None, description="A Word document whose styles, page and headers the docx takes."
    )
    templates: Path | None = Field(None, description="A folder of templates that replace ours.")
    notebook: Path | None = Field(None, description="Your own parameterised notebook, to run.")
    fail_on: tuple[Gate, ...] = Field(
        (), description=f"Findings that give exit status 1: {', '.join(_GATES)}."
    )

    @field_validator("formats", "fail_on", "covariates", mode="before")
    @classmethod
    def _listed(cls, value: Any) -> Any:
        return split_list(value) if isinstance(value, str) else value

    @field_validator("holdout", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    @property
    def settings(self) -> Settings:
        return Settings(**{name: getattr(self, name) for name in Settings.model_fields})

    def failed_gates(self, results: "Results") -> list[str]:
        """Whatever day the results were made on, an acceptance counts only if it holds today."""
        from hetreport.analysis.judgement.acceptance import reviewed

        findings = reviewed(results, datetime.now(UTC).date()).findings
        unaccepted = {item.code for item in findings if item.status != "accepted"}
        return [gate for gate in self.fail_on if not unaccepted.isdisjoint(_GATES[gate])]

    def to_toml(self, spell: Callable[[str], str]) -> str:
        """`spell` gives the path to store for each input.

        Defaults are written too, so that the file means the same if they ever change.
        """
        values = self.model_dump(mode="json", exclude_none=True, exclude={"out"})
        values |= {name: spell(values[name]) for name in INPUTS if name in values}
        first: dict[str, Any] = {
            name: values[name] for name in ("data", "formula") if name in values
        }
        return tomli_w.dumps({"settings_version": SETTINGS_VERSION, **first, **values})


@dataclass(frozen=True)
class InMemory:
    """The inputs that a job cannot hold: frames, a fitted model, an array of weights."""

    data: Any = None
    fitted: Any = None
    weights: Any = None
    holdout: Any = None


def gate_title(gate: str) -> str:
    """What a gate finds, for a sentence."""
    return "biased or poor prediction" if gate == "prediction" else gate


def split_list(text: str) -> list[str]:
    """Split at commas, but not at those in a term such as poly(x, 2), or in a `quoted, name`."""
    items = (part.strip() for part in _OUTER_COMMA.split(text))
    return [_QUOTED_NAME.sub(r"\1", item) for item in items if item]


def read_settings(path: Path) -> dict[str, Any]:
    """The values of a settings file. Its paths are relative to the file itself."""
    try:
        content = path.read_bytes()
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # from PowerShell
        values = tomllib.loads(content.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise InputError(
            f"Line {line} of the settings file '{path}' is not UTF-8 text. Save the file as UTF-8."
        ) from None
    except OSError as error:
        raise InputError(f"The settings file '{path}' cannot be read: {error.strerror}.") from None
    except ValueError as error:
        hint = _BACKSLASH if re.search(r"Unescaped|hex value|Escaped char", str(error)) else ""
        raise InputError(f"The settings file '{path}' is not valid TOML: {error}.{hint}") from None
    version = values.pop("settings_version", SETTINGS_VERSION)
    if version != SETTINGS_VERSION:
        raise InputError(
            f"'{path}' has settings_version {version!r}, not {SETTINGS_VERSION}. Upgrade hetreport."
        )
    for name in (*INPUTS, "out"):
        if isinstance(values.get(name), str) and values[name] != STDIN:
            if re.search(r"[\b\t\n\f\r]", values[name]):
                raise InputError(f"In '{path}', {name} has a control character.{_BACKSLASH}")
            values[name] = str(_located(values[name], path.parent))
    try:
        Job.of(values)
    except InputError as error:
        raise InputError(f"In '{path}': {error}") from None
    return values


def _located(text: str, folder: Path) -> Path:
    """If a report has moved without its data, its manifest knows where they were."""
    path = folder / Path(text).expanduser()
    if not os.path.exists(path):  # noqa: PTH110  (Path's raises for an overlong name)
        from hetreport.report.manifest import Manifest

        with suppress(InputError):  # there is no report here, so the path stands
            return Manifest.read(folder).whereabouts(folder).get(text, path)
    return path


def merged(values: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Overrides win key by key, in tables too. A formula and a response replace each other."""
    replaced = {"formula": ("response", "covariates"), "response": ("formula",)}
    gone = {name for key, names in replaced.items() if key in overrides for name in names}
    kept = {name: value for name, value in values.items() if name not in gone}
    return dict(overridden(_with_options_parsed(kept), _with_options_parsed(overrides)))


def _with_options_parsed(values: dict[str, Any]) -> dict[str, Any]:
    names = [name for name, field in Job.model_fields.items() if holds_options(field)]
    texts = {name: values[name] for name in names if isinstance(values.get(name), str)}
    return values | Job.of(texts).model_dump(include=set(texts))
