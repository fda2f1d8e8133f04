"""The predict command. It imports what it needs when it runs, so that --help is quick."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hetreport.analysis.settings.schema import Settings
from hetreport.cli import console
from hetreport.cli.flags import job_flags
from hetreport.data.tables.notes import counted
from hetreport.data.tables.reading import Reading
from hetreport.errors import InputError, check_share, warn
from hetreport.prediction import MODEL_NAME
from hetreport.run.startup import lasting

if TYPE_CHECKING:
    import pandas as pd

    from hetreport.batch.routing import Routes

_MOST_NOTES = 5


@job_flags(only=("identifier", *Reading.model_fields))
def predict(
    report: Annotated[Path, typer.Argument(help="A report, a model.json, or a batch.")],
    data: Annotated[str, typer.Argument(help="The file of new rows, or - for standard input.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The CSV file to write.")] = Path(
        "predictions.csv"
    ),
    level: Annotated[
        float, typer.Option(help="The share of new rows that the limits should cover.")
    ] = 0.95,
    inverse: Annotated[
        bool, typer.Option("--inverse", help="Read a calibration's unknown amounts off its curve.")
    ] = False,
    replicates: Annotated[
        int, typer.Option(help="With --inverse, the measurements of which each signal is the mean.")
    ] = 1,
    *,
    values: dict[str, Any],
) -> None:
    """Predict new rows from a report's model, with limits."""
    settings = Settings.of(values)
    check_share("--level", level)
    if replicates != 1 and not inverse:
        raise InputError("--replicates applies only with --inverse.")
    if out.is_dir():
        raise InputError(f"'{out}' is a folder. Give --out the name of a file, as predictions.csv.")
    if out.resolve() in (path.resolve() for path in (Path(data), report, report / MODEL_NAME)):
        raise InputError(f"The predictions would overwrite '{out}'. Give another --out.")
    with lasting():
        from hetreport.api.predictor import amounts, predictions, read_rows
        from hetreport.run.model_file import read_model

    routes = _routes(report)
    stored = read_model(next(iter(routes.folders.values())) if routes else report)
    table, reading = read_rows(stored, data, settings.reading)
    for note in table.notes:
        if note.column is None and not note.warning:
            console.complain("Note", note.text)
    method = partial(amounts, replicates=replicates) if inverse else predictions
    compute = partial(method, level=level, reading=reading)
    found = _by_group(routes, table.frame, compute) if routes else compute(stored, table.frame)
    predicted = int(found.iloc[:, 0].notna().sum())
    names = _names(table.frame, settings.identifier, stored.identifier)
    found.insert(0, f"{names.name}_" if names.name in found else names.name, names.array)
    _write(found, out)
    console.say(f"Predicted {predicted:,} of {counted(len(found), 'row')}.")
    notes = found["note"].value_counts()
    for text, count in notes.iloc[:_MOST_NOTES].items():
        console.say(f"  {counted(count, 'row')}: {text}")
    others = int(notes.iloc[_MOST_NOTES:].sum())
    if others:
        console.say(f"  {counted(others, 'row')} with other notes")
    console.say_written([out])


def _routes(folder: Path) -> "Routes | None":
    if not (folder / "batch.json").is_file():
        return None
    from hetreport.batch.routing import Routes

    return Routes(folder)


def _by_group(
    routes: "Routes", frame: "pd.DataFrame", compute: Callable[..., "pd.DataFrame"]
) -> "pd.DataFrame":
    """Each row by its own group's model, in the order of the rows."""
    import pandas as pd

    from hetreport.run.model_file import read_model

    groups = routes.groups_of(frame)
    parts = [
        compute(read_model(routes.folders[name]), frame.iloc[rows]).set_axis(rows)
        for name, rows in groups.groupby(groups).indices.items()
    ]
    found = pd.concat(parts).reindex(groups.index)
    found["note"] = found["note"].astype(object).mask(groups.isna(), "its group has no report")
    return found.set_axis(frame.index)


def _names(frame: "pd.DataFrame", asked: str | None, known: str | None) -> "pd.Series":
    """The identifier as the file spells it, or else the rows' own labels."""
    import pandas as pd

    from hetreport.data.tables.columns import as_factor, column_of, names_column
    from hetreport.data.tables.origin import origin_of

    if asked is None and known is not None and not names_column(known, list(frame.columns)):
        warn(f"The new data lack the report's identifier {known!r}, so their rows are numbered.")
        known = None
    name = asked or known
    if name is None:
        return pd.Series(frame.index.to_flat_index(), name="row")
    column = column_of(frame, name)
    if column.name in origin_of(frame).codes:
        return pd.Series(as_factor(column), name=column.name)
    if column.dtype.kind == "f" and (column.dropna() % 1 == 0).all() and column.abs().max() < 2**53:
        return column.astype("Int64")  # gaps made them floats
    return column


def _write(table: "pd.DataFrame", out: Path) -> None:
    from hetreport.report import csvfile

    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        csvfile.write(table, out)
    except OSError as error:
        raise InputError(f"'{out}' cannot be written: {error.strerror}.") from None
