"""The table of how the prediction intervals cover held-out rows."""

from hetreport.analysis.results import Results
from hetreport.report import numbers
from hetreport.report.tables.columns import text, value
from hetreport.report.tables.table import ReportTable

_FIFTHS = ("Least", "Second", "Middle", "Fourth", "Greatest")


def prediction_coverage(results: Results) -> ReportTable:
    prediction = results.prediction
    assert prediction
    trials = {"Constant width": prediction.constant_width, "Row-wise": prediction.row_wise}
    rows = [
        {
            "interval": name,
            "coverage": trial.coverage,
            **{f"fifth_{number}": share for number, share in enumerate(trial.fifths, 1)},
            "width": trial.width,
        }
        for name, trial in trials.items()
    ]
    columns = [
        text(f"{numbers.level(prediction.level)} interval", "interval"),
        value("All rows", "coverage", _share),
        *(value(title, f"fifth_{number}", _share) for number, title in enumerate(_FIFTHS, 1)),
        value("Mean width", "width"),
    ]
    return ReportTable(rows, columns)


def _share(share: float | None) -> str:
    return numbers.MISSING if share is None else numbers.percent(share)
