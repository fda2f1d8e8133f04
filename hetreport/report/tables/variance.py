"""The tables of the variance model."""

from hetreport.analysis.results import Results
from hetreport.report import numbers
from hetreport.report.tables.columns import (
    mark,
    rows_of,
    value,
)
from hetreport.report.tables.inference import beside_ordinary
from hetreport.report.tables.table import Column, Table


def weighted(results: Results) -> Table:
    found = results.variance and results.variance.weighted
    return beside_ordinary(results, found.coefficients if found else (), "Weighted")


def variance_models(results: Results) -> Table:
    columns = [
        Column("Model", lambda row: row["title"][0].upper() + row["title"][1:], numeric=False),
        value("Gain", "gain", lambda gain: numbers.decimals(gain, 3)),
        value("Standard error", "std_error", lambda error: numbers.decimals(error, 3)),
        mark("Chosen", "chosen"),
    ]
    return Table(rows_of(results.variance.comparison if results.variance else ()), columns)
