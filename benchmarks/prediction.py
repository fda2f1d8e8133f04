"""How well a report's 90% prediction intervals hold in large real tables.

Each sample is analysed, and 2,000 other rows of its table are predicted. With 500 rows, the
interval score (Gneiting and Raftery, 2007; lower is better) is set against those of linear quantile
regression and of MAPIE's conformalised boosting. This needs statsmodels and mapie.
"""

import re
import warnings
from functools import partial

import numpy as np
import pandas as pd

import hetreport as hr
from benchmarks.common import parser, repeat, show
from benchmarks.variance_real import table

MISS = 0.1
NEW_ROWS = 2_000
QUICK = {"replicates": 99, "permutations": 999, "tests": ["breusch_pagan"]}

# As people write them, so none is exactly right.
REGRESSIONS = [
    ("AER/CPS1988", "wage ~ education + experience + smsa"),
    ("AER/CPSSW8", "earnings ~ education + age + gender"),
    ("AER/NMES1988", "visits ~ chronic + age + school + insurance"),
    ("Ecdat/Computers", "price ~ speed + hd + ram + trend"),
    ("ggplot2/diamonds", "price ~ carat + depth"),
    ("ggplot2/txhousing", "sales ~ listings + month + year"),
    ("openintro/ames", "price ~ area + Year_Built"),
    ("openintro/loans_full_schema", "loan_amount ~ annual_income + term + interest_rate"),
    ("wooldridge/401ksubs", "nettfa ~ inc + age + e401k"),
    ("wooldridge/gpa2", "colgpa ~ sat + hsperc + female"),
]


def peers(matrix: np.ndarray, response: np.ndarray, new: np.ndarray) -> dict[str, np.ndarray]:
    import statsmodels.api as sm
    from mapie.regression import ConformalizedQuantileRegressor
    from sklearn.ensemble import GradientBoostingRegressor

    lines = [sm.QuantReg(response, matrix).fit(x).predict(new) for x in (MISS / 2, 1 - MISS / 2)]
    trees = GradientBoostingRegressor(
        loss="quantile", max_depth=2, min_samples_leaf=10, random_state=0
    )
    cut = 3 * len(response) // 4
    boosted = ConformalizedQuantileRegressor(trees, confidence_level=1 - MISS)
    boosted.fit(matrix[:cut], response[:cut]).conformalize(matrix[cut:], response[cut:])
    return {"quantile": np.array(lines), "boosting": boosted.predict_interval(new)[1][:, :, 0].T}


def interval_score(response: np.ndarray, limits: np.ndarray) -> float:
    missed = np.maximum(limits[0] - response, 0) + np.maximum(response - limits[1], 0)
    return float(np.mean(limits[1] - limits[0] + 2 / MISS * missed))


def trial(formula: str, frame: pd.DataFrame, rows: int, rng: np.random.Generator) -> dict:
    """The fifths are those of the whole table's fitted values. Unseen levels are not counted."""
    warnings.simplefilter("ignore")
    whole = hr.ols(formula, frame)
    response, matrix = (np.asarray(x, dtype=float) for x in whole.arrays()[:2])
    fifths = pd.qcut(pd.Series(whole.fitted).rank(method="first"), 5, labels=False).to_numpy()
    old, new = np.split(rng.permutation(len(frame))[: rows + NEW_ROWS], [rows])
    analysis = hr.analyze(formula, frame.iloc[old], alpha=MISS, **QUICK)
    found = analysis.predictor.predict(frame.iloc[new], level=1 - MISS).dropna(subset="lower")
    new = found.index.to_numpy()
    limits = found[["lower", "upper"]].to_numpy().T
    covered = (limits[0] <= response[new]) & (response[new] <= limits[1])
    outcome = {"covered": covered.mean(), "ours": interval_score(response[new], limits)}
    outcome |= {f"fifth {x}": covered[fifths[new] == x].mean() for x in range(5)}
    outcome["told"] = analysis.to_dict()["prediction"]["row_wise"]["coverage"]
    if rows == 500:
        others = peers(matrix[old], response[old], matrix[new])
        outcome |= {name: interval_score(response[new], x) for name, x in others.items()}
    return outcome


def main() -> None:
    arguments = parser(__doc__, samples=6)
    arguments.add_argument("--rows", type=int, nargs="+", default=[500, 100, 30])
    options = arguments.parse_args()
    for rows in options.rows:
        lines = {}
        for source, formula in REGRESSIONS:
            frame = table(source)
            frame = frame[re.findall(r"\w+", formula)].dropna().reset_index(drop=True)
            run = partial(trial, formula, frame, rows)
            mean = pd.DataFrame(repeat(run, options.samples, options.seed, options.jobs)).mean()
            lines[source] = {
                "covered": mean["covered"],
                "worst fifth": mean.filter(like="fifth").min(),
                "report says": mean["told"],
                **{
                    f"score / {x}": mean["ours"] / mean[x]
                    for x in ("quantile", "boosting")
                    if x in mean
                },
            }
        summary = pd.DataFrame(lines).T.rename_axis("table")
        summary.loc["geometric mean"] = np.exp(np.log(summary).mean())
        show(f"{rows} rows", summary, digits=3)


if __name__ == "__main__":
    main()
