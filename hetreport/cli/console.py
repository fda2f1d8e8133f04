"""What the command prints: progress on a terminal, and plain text otherwise."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from hetreport.report.printable import printable
from hetreport.run.timer import StageTimer

_STAGES = {
    "data": "Reading the data and fitting the model",
    "verdict": "Testing the variance and finding its drivers",
    "tests": "Running the other tests",
    "covariance": "Comparing standard errors",
    "variance": "Modelling the variance",
    "adequacy": "Checking the variance model",
    "rivals": "Comparing the explanations",
    "outliers": "Searching for outliers",
    "prediction": "Trying the prediction intervals",
    "json": "Writing the results",
    "html": "Drawing the figures and writing the HTML",
    "pdf": "Typesetting the PDF",
    "docx": "Writing the Word document",
    "csv": "Writing the tables",
    "rows": "Writing the table of rows",
    "notebook": "Executing the notebook",
}


@contextmanager
def stages() -> Iterator[StageTimer]:
    """A timer whose stages are shown as they begin. A log gets them too, if the run is long."""
    logged = False

    def announce(sentence: str) -> None:
        nonlocal logged
        logged = not sys.stderr.isatty()
        complain("Note", sentence)

    def begin(stage: str) -> None:
        update(description=(description := _STAGES.get(stage, stage)))
        if logged:
            complain("Stage", description)

    with _progress("Starting") as update:
        yield StageTimer(begin, announce)


@contextmanager
def counter(what: str, total: int) -> Iterator[Callable[[], None]]:
    """What to call as each of `total` things is done."""
    with _progress(what, total) as update:
        yield lambda: update(advance=1)


@contextmanager
def _progress(description: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    if not sys.stderr.isatty():
        yield lambda **_: None
        return
    from rich import progress
    from rich.console import Console

    counts = () if total is None else (progress.BarColumn(), progress.MofNCompleteColumn())
    columns: tuple[Any, ...] = (
        progress.SpinnerColumn(),
        "{task.description}",
        *counts,
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as display:
        yield partial(display.update, display.add_task(description, total=total))


def say(text: str) -> None:
    print(printable(text))


def complain(kind: str, text: object) -> None:
    print(printable(f"{kind}: {text}"), file=sys.stderr)


def say_written(paths: list[Path]) -> None:
    """The tables are many, so their folder stands for them."""
    shown = (f"{path.parent}/" if path.match("tables/*.csv") else str(path) for path in paths)
    say("Written:\n" + "\n".join(f"  {name}" for name in dict.fromkeys(shown)))
