"""The Jinja environments. In each, a value from the user can only ever be text."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import resources
from pathlib import Path
from types import CodeType
from typing import Any

import jinja2
from jinja2.bccache import Bucket

from hetreport.errors import InputError, listing
from hetreport.report import numbers

_FILTERS = (
    "number",
    "along",
    "count",
    "decimals",
    "ratio",
    "factor",
    "percent",
    "roughly",
    "level",
)


def bundled_folder() -> Path:
    return Path(str(resources.files("hetreport.templates")))


class _Compiled(jinja2.BytecodeCache):
    """Compiling takes far longer than rendering, so a process compiles each template once."""

    def __init__(self) -> None:
        self._code: dict[tuple[str, str], CodeType | None] = {}

    def get_bucket(
        self, environment: jinja2.Environment, name: str, filename: str | None, source: str
    ) -> Bucket:
        """The code of a template, and whether it compiles at all, depend on its environment."""
        options = (environment.finalize, environment.trim_blocks, sorted(environment.filters))
        return super().get_bucket(environment, f"{name} {options}", filename, source)

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.code = self._code.get((bucket.key, bucket.checksum))
        if bucket.code is None and (shared := _SHARED.get()):
            shared.load_bytecode(bucket)
            self._code[bucket.key, bucket.checksum] = bucket.code

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._code[bucket.key, bucket.checksum] = bucket.code
        shared = _SHARED.get()
        if shared:
            shared.dump_bytecode(bucket)


_COMPILED = _Compiled()
_SHARED: ContextVar[jinja2.BytecodeCache | None] = ContextVar("shared", default=None)


@contextmanager
def sharing_code(folder: Path) -> Iterator[None]:
    """Take what another process has compiled from this private folder, and leave it ours."""
    token = _SHARED.set(jinja2.FileSystemBytecodeCache(str(folder)))
    try:
        yield
    finally:
        _SHARED.reset(token)


class _Completed(jinja2.Template):
    """A user's file of macros gets ours for those that it lacks, so that it outlasts new ones."""

    def make_module(self, *arguments: Any, **options: Any) -> Any:
        module = super().make_module(*arguments, **options)
        original = bundled_folder() / (self.name or "")
        if original.is_file() and not original.samefile(self.filename or original):
            ours = self.environment.get_template(f"hetreport/{self.name}")
            for name, value in vars(ours.make_module(*arguments, **options)).items():
                vars(module).setdefault(name, value)
        return module


def environment(
    overrides: Path | None, finalize: Callable[[Any], Any] | None = None
) -> jinja2.Environment:
    """Values are escaped for HTML, unless `finalize` has made them safe in another way.

    A file in `overrides` replaces the template of the same name. It can still extend the original,
    as "hetreport/" followed by the name.
    """
    bundled = jinja2.FileSystemLoader(bundled_folder())
    loaders = [bundled, jinja2.PrefixLoader({"hetreport": bundled})]
    if overrides is not None:
        loaders.insert(0, jinja2.FileSystemLoader(overrides))
    found = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        finalize=finalize,
        bytecode_cache=_COMPILED,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    if overrides is not None:
        found.template_class = _Completed
    found.filters.update({name: getattr(numbers, name) for name in _FILTERS})
    found.filters["estimator"] = numbers.estimator
    found.filters["term"] = str  # a report knows the titles of its terms
    return found


def check_overrides(folder: Path) -> None:
    """A folder that overrides nothing is a mistake, which would otherwise pass in silence."""
    if not folder.is_dir():
        raise InputError(f"The template folder '{folder}' does not exist.")
    names = jinja2.FileSystemLoader(bundled_folder()).list_templates()
    known = [name for name in names if not name.startswith("__")]
    if not any((folder / name).is_file() for name in known):
        raise InputError(f"'{folder}' holds none of the templates: {listing(known, 40)}.")


@contextmanager
def blaming(overrides: Path | None) -> Iterator[None]:
    """With templates of the user's own, an error in a template is bad input and not our fault."""
    try:
        yield
    except jinja2.TemplateError as error:
        if overrides is None:
            raise
        place = ""
        if isinstance(error, jinja2.TemplateSyntaxError):
            place = f" ({error.name}, line {error.lineno})"
        raise InputError(f"A template in '{overrides}' fails{place}: {error.message}") from error
