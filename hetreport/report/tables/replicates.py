"""The tables of the replicates, and of a calibration's weightings."""

from functools import partial

from hetreport.analysis.results import Results
from hetreport.report import numbers
from hetreport.report.tables.columns import estimate, mark, pvalue, value
from hetreport.report.tables.table import Column, ReportTable, Row

WEIGHTS = {
    "none": "No weights",
    "given": "Yours",
    "1/x": "1/x",
    "1/x^2": "1/x²",
    "fitted": "Fitted variance",
}


def replicates(results: Results) -> ReportTable:
    found = results.replicates
    names = found.columns if found else ()
    rows: list[Row] = [
        {"level": ", ".join(map(_setting, level.values))} | level.model_dump(exclude={"values"})
        for level in (found.levels if found else ())
    ]
    columns = [
        Column(", ".join(names) or "Level", lambda row: row["level"], numeric=False),
        value("Rows", "count", numbers.count),
        estimate("Mean", "mean", "std_dev"),
        value("Standard deviation", "std_dev"),
        estimate("Your fit", "fitted", "std_dev"),
    ]
    return ReportTable(rows, columns)


def back_calculated(results: Results) -> ReportTable:
    """Each weighting has four figures in the file, in per cent, and its range on the page."""
    found = results.calibration
    if found is None:
        return ReportTable([], [value("Amount", "amount"), value("Error", "error")])
    rows: list[Row] = [{"amount": level.amount} for level in found.own.standards]
    columns = [Column(found.amount, lambda row: _setting(row["amount"]), numeric=False)]
    for item in found.weightings:
        for row, level in zip(rows, item.standards, strict=True):
            figures = level.model_dump(exclude={"amount"})
            row.update({f"{item.name} {key}": 100 * share for key, share in figures.items()})
        columns.append(Column(WEIGHTS[item.name], partial(_error_range, item.name)))
    return ReportTable(rows, columns)


def calibration_weights(results: Results) -> ReportTable:
    found = results.calibration
    rows: list[Row] = [
        item.model_dump(include={"name", "error", "blank", "pvalue", "width", "top_width"})
        | {"chosen": found is not None and item.name == found.choice}
        | {f"estimate of {row.term}": row.estimate for row in item.coefficients}
        for item in (found.weightings if found else ())
    ]
    columns = [
        Column("Weights", lambda row: WEIGHTS[row["name"]], numeric=False),
        pvalue("Even scatter, p", "pvalue", results.settings.alpha),
        value("Mean error", "error", numbers.percent),
        value("SE, lowest", "width", partial(numbers.number, digits=2)),
        value("SE, highest", "top_width", partial(numbers.number, digits=2)),
    ]
    if found and found.own.blank is not None:
        columns.append(value("Blanks read as", "blank", partial(numbers.number, digits=2)))
    return ReportTable(rows, [*columns, mark("Chosen", "chosen")])


def _setting(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.7g}"


def _error_range(name: str, row: Row) -> str:
    ends = (row[f"{name} {end}"] for end in ("least", "greatest"))
    shown = (numbers.decimals(end, 1 if abs(end) < 9.95 else 0) for end in ends)
    return " to ".join(dict.fromkeys(shown))
