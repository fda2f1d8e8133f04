"""Rebuild the example reports: python example_reports/build.py [FOLDER]"""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from hetreport.data.tables.bundled import EXAMPLES

HERE = Path(__file__).parent

NO_NOTEBOOK = ["--formats", "html,pdf,json,csv"]  # a notebook is a report's largest file

# The folder, the data, the formula, the title and further flags.
REPORTS = [
    ("engel", EXAMPLES["engel"].path, None, "Food expenditure and household income", []),
    (
        "public_schools",
        EXAMPLES["public_schools"].path,
        None,
        "School spending and income in the US states",
        ["--id", "state", *NO_NOTEBOOK],
    ),
    ("cps1985", EXAMPLES["cps1985"].path, None, "Hourly wages in 1985", NO_NOTEBOOK),
    (
        "grunfeld",
        HERE / "grunfeld.csv",
        "log(inv) ~ log(value) + log(capital)",
        "Investment of ten firms over twenty years",
        ["--cluster", "firm", "--time", "year", *NO_NOTEBOOK],
    ),
    (
        "mtcars",
        EXAMPLES["mtcars"].path,
        "log(mpg) ~ wt + hp",
        "Fuel economy of 32 cars",
        ["--id", "car"],
    ),
]


def empty(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def hetreport(folder: Path, *arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "hetreport", *arguments], cwd=folder, check=True)


def report(folder: Path, data: str, formula: str, title: str, *flags: str) -> None:
    """Report on data that are inside the folder, so that every stored path is relative."""
    hetreport(folder, "run", data, "--formula", formula, "--title", title, *flags, "--out", ".")


def deliveries(rng: np.random.Generator, rows: int, minutes_per_km: float) -> pd.DataFrame:
    """Simulate delivery rounds, whose times scatter more as they get longer."""
    distance = rng.uniform(5, 60, rows).round(1)
    stops = rng.integers(2, 16, rows)
    minutes = 20 + minutes_per_km * distance + 4 * stops + rng.normal(0, 2 + 0.2 * distance)
    return pd.DataFrame({"minutes": minutes.round(1), "distance": distance, "stops": stops})


def back_test(folder: Path) -> None:
    """Test one model on two later quarters, of which the second has slower traffic."""
    rng = np.random.default_rng(1)
    development = deliveries(rng, 300, minutes_per_km=1.5)
    title = "Delivery times (simulated)"
    accepted = "finding=heteroskedastic,reason=The limits widen with distance.,by=Model validation"
    for quarter, pace, formats in [("q1", 1.5, "json"), ("q2", 1.7, "html,pdf,docx,json")]:
        review = empty(folder / quarter)
        development.to_csv(review / "development.csv", index=False)
        deliveries(rng, 150, pace).to_csv(review / f"{quarter}.csv", index=False)
        shutil.copy(HERE / "logo.svg", review)
        report(
            review,
            "development.csv",
            "minutes ~ distance + stops",
            f"{title}, {quarter.upper()}",
            *["--holdout", f"{quarter}.csv", "--accepted", accepted],
            *["--logo", "logo.svg", "--formats", formats],
        )
    hetreport(
        folder,
        *["compare", "q1", "q2", "--title", f"{title}, Q1 and Q2"],
        *["--logo", "q2/logo.svg", "--formats", "html,pdf,csv", "--out", "comparison"],
    )


def calibration(folder: Path) -> None:
    """Simulate four standards at each amount, with an error of 8% and some constant noise."""
    rng = np.random.default_rng(3)
    amount = np.repeat([0, 2, 10, 50, 250, 1250], 4)
    area = 4 + 1.5 * amount + rng.normal(0, np.hypot(0.2, 0.12 * amount))
    standards = pd.DataFrame({"amount": amount, "area": area.round(2)})
    standards.to_csv(folder / "standards.csv", index=False)
    title = "A calibration curve (simulated)"
    report(folder, "standards.csv", "area ~ amount", title, "--formats", "html,pdf,json")


def main(out: Path) -> None:
    back_test(empty(out / "back_test"))
    calibration(empty(out / "calibration"))
    for name, data, formula, title, flags in REPORTS:
        folder = empty(out / name)
        shutil.copy(data, folder)
        report(folder, data.name, formula or EXAMPLES[name].formula, title, *flags)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else HERE)
