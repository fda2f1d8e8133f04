"""A small report and a batch, beside the least notebook that people write by hand."""

import compileall
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
from nbformat import v4

import hetreport as hr
from benchmarks.common import show
from benchmarks.speed.measuring import COMMAND, Ratio, sample, seconds

_ROUNDS = 5
_GROUPS, _GROUP_ROWS = 20, 200
_BY_HAND = (
    "import matplotlib.pyplot as plt\n"
    "import pandas as pd\n"
    "import statsmodels.formula.api as smf\n"
    "from statsmodels.stats.diagnostic import het_breuschpagan",
    "fit = smf.ols({formula!r}, pd.read_csv('data.csv')).fit()\nfit.params",
    "het_breuschpagan(fit.resid, fit.model.exog)",
    "plt.scatter(fit.fittedvalues, fit.resid);",
)


def _write_by_hand(path: Path, formula: str) -> None:
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cells = [v4.new_code_cell(source.format(formula=formula)) for source in _BY_HAND]
    nbformat.write(v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)


def everyday() -> list[Ratio]:
    # An installation does this, as it has for the yardstick's libraries. A checkout may not have.
    compileall.compile_dir(Path(hr.__file__).parent, quiet=1)
    formula, frame = sample(1_000, 5)
    _, grouped = sample(_GROUPS * _GROUP_ROWS, 5)
    grouped["group"] = np.repeat(range(_GROUPS), _GROUP_ROWS)
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(Path(folder, "data.csv"), index=False)
        grouped.to_csv(Path(folder, "groups.csv"), index=False)
        _write_by_hand(Path(folder, "hand.ipynb"), formula)
        call = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        jobs = {
            "notebook": partial(call, [sys.executable, "-m", "papermill", "hand.ipynb", "o.ipynb"]),
            "run": partial(call, [*COMMAND, "run", "data.csv", "-f", formula]),
            "analyze": partial(hr.analyze, formula, frame),
            "`hetreport --help`": partial(call, [*COMMAND, "--help"]),
            "`import hetreport`": partial(call, [sys.executable, "-c", "import hetreport"]),
        }
        # The jobs take turns, so that a slow spell of the machine touches all alike.
        rounds = [{name: seconds(job) for name, job in jobs.items()} for _ in range(_ROUNDS)]
        flags = ["groups.csv", "-f", formula, "--group-by", "group", "-o", "batch"]
        batch = seconds(partial(call, [*COMMAND, "batch", *flags]))
    times = pd.DataFrame(rounds).median().rename("Seconds").rename_axis("Job")
    show("Start-up", times.filter(like="hetreport").to_frame(), digits=2)
    by_hand = ("the hand-written notebook", times["notebook"])
    return [
        Ratio("All formats, 1,000 × 5", times["run"], *by_hand, 1.3),
        Ratio("`analyze`, 1,000 × 5", times["analyze"], *by_hand, 1 / 3),
        Ratio(f"A batch of {_GROUPS} groups of {_GROUP_ROWS} rows", batch, *by_hand, 8),
    ]
