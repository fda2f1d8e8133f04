"""Rebuild the example reports: python example_reports/build.py"""

import shutil
import subprocess
import sys
from pathlib import Path

from hetreport.data.tables.bundled import EXAMPLES

HERE = Path(__file__).parent

# The folder, the data, the formula, the title and further flags.
REPORTS = [
    ("engel", EXAMPLES["engel"].path, None, "Food expenditure and household income", []),
    (
        "public_schools",
        EXAMPLES["public_schools"].path,
        None,
        "School spending and income in the US states",
        ["--id", "state"],
    ),
    ("cps1985", EXAMPLES["cps1985"].path, None, "Hourly wages in 1985", []),
    (
        "grunfeld",
        HERE / "grunfeld.csv",
        "log(inv) ~ log(value) + log(capital)",
        "Investment of ten firms over twenty years",
        ["--cluster", "firm", "--time", "year"],
    ),
    (
        "mtcars",
        EXAMPLES["mtcars"].path,
        "log(mpg) ~ wt + hp",
        "Fuel economy of 32 cars",
        ["--id", "car"],
    ),
]

for folder, data, formula, title, flags in REPORTS:
    shutil.rmtree(HERE / folder, ignore_errors=True)
    (HERE / folder).mkdir()
    # With the data inside the folder, every stored path is relative.
    shutil.copy(data, HERE / folder)
    command = ["run", data.name, "--formula", formula or EXAMPLES[folder].formula, "--title", title]
    subprocess.run(
        [sys.executable, "-m", "hetreport", *command, *flags, "--out", "."],
        cwd=HERE / folder,
        check=True,
    )
