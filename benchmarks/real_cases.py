"""Hold the report against real regressions, and exit with 1 if a case does not hold as listed.

It needs the packages of benchmarks/requirements.txt. A case of cases.toml holds if its verdict is
`unequal` as stated, its `story` is among those listed, it `finds` each code (a|b: either) and
`never` another, it `flags` these rows, its advice `ends` at a formula that starts so, and its first
page has at most 260 words. A regression of dependence_books.py holds if the dependence that matters
is found along the right column, and none in a cross-section.

known_misses.toml lists each case that does not hold, with its fault and the reason. Any other fault
fails the run, and so does a listed one that has gone.
"""

import argparse
import sys
import tomllib
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

import hetreport as hr
from benchmarks import dependence_books as books
from benchmarks.common import show
from benchmarks.dependence import examined
from benchmarks.stories import QUICK, STORIES

MOST_WORDS = 260


def read(name: str) -> dict[str, Any]:
    """The entries of a file in this folder, each as "group.name"."""
    groups = tomllib.loads(Path(__file__).with_name(name).read_text(encoding="utf-8"))
    return {f"{group}.{key}": item for group in groups for key, item in groups[group].items()}


def page_faults(case: dict[str, Any]) -> Iterator[str]:
    frame = books.table(case["data"])
    if "rows" in case:
        frame = frame.query(case["rows"])
    analysis = hr.analyze(case["formula"], frame.reset_index(drop=True), **QUICK)
    results = analysis.to_dict()
    codes = {finding["code"] for finding in results["findings"]}
    flagged = {item["row"] for item in (results["outliers"] or {}).get("flagged", ())}
    if "influential_row" in codes:
        flagged.add(results["influence"]["row"])
    if case.get("unequal") not in (None, results["verdict"]["heteroskedastic"]):
        yield "verdict"
    if results["story"] not in case.get("story", STORIES):
        yield f"story {results['story']}"
    yield from (f"no {x}" for x in case.get("finds", ()) if not codes.intersection(x.split("|")))
    yield from (f"finds {code}" for code in case.get("never", ()) if code in codes)
    if missed := set(case.get("flags", ())) - flagged:
        yield f"misses rows {sorted(missed)}"
    if len(str(analysis).split()) > MOST_WORDS:
        yield "too long"
    if "ends" in case:
        formula = followed(analysis, frame)
        if not formula.startswith(case["ends"]):
            yield f"ends at {formula}"


def followed(analysis: hr.Analysis, frame: pd.DataFrame) -> str:
    """The formula at which the advice settles, or a remark if two changes are not enough."""
    for _ in range(3):
        results = analysis.to_dict()
        advised = [step["formula"] for step in results["advice"] if step["formula"]]
        if not advised:
            return str(results["model"]["formula"])
        analysis = hr.analyze(advised[0], frame, **QUICK)
    return "no formula"


def dependence_faults(kind: str, source: str, formula: str, units: str = "") -> Iterator[str]:
    found = examined(formula, books.table(source)).found
    if found is None:
        if kind != "cross_section":
            yield "finds nothing that matters"
        return
    is_right = {
        "panel": bool(set(found.columns) & set(units.split())),
        "series": found.kind == "series",
        "cross_section": False,
    }
    if not is_right[kind]:
        yield f"advises {found.flags}"


def cases() -> dict[str, Callable[[], Iterator[str]]]:
    """Each case by name, as a function that gives its faults."""
    found = {name: partial(page_faults, case) for name, case in read("cases.toml").items()}
    for kind, book in books.BOOKS.items():
        for entry in book:
            name = f"{kind}.{entry[0]}"
            while name in found:
                name += "+"  # another formula for the same table
            found[name] = partial(dependence_faults, kind, *entry)
    return found


def outcome(faults: Callable[[], Iterator[str]]) -> str:
    """The faults in one line, which is empty if the case holds."""
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", hr.HetreportWarning)
        return "; ".join(faults())


def surprises(outcomes: dict[str, str], known: dict[str, Any]) -> Iterator[str]:
    """Each difference between the outcomes and the list of known misses."""
    for name, faults in outcomes.items():
        listed = known[name]["fault"] if name in known else ""
        if faults != listed:
            yield f"{name}: {faults or 'holds'}, but is listed as: {listed or 'holds'}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="groups or cases, such as calm or rows.wood")
    parser.add_argument("--jobs", type=int, default=1, help="processes; results do not change")
    options = parser.parse_args()
    chosen = cases()
    known = read("known_misses.toml")
    groups = {name: name.split(".")[0] for name in chosen}
    if unknown := {*options.names, *known} - {*chosen, *groups.values()}:
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    if options.names:
        chosen = {x: chosen[x] for x in chosen if {x, groups[x]} & set(options.names)}

    results = Parallel(options.jobs)(delayed(outcome)(faults) for faults in chosen.values())
    outcomes = dict(zip(chosen, results, strict=True))
    holds = (pd.Series(outcomes) == "").groupby(groups, sort=False)
    show("Real regressions", holds.agg(Cases="size", Hold="sum").rename_axis("Group"))
    print()
    for name in outcomes:
        if name in known:
            print(f"Known miss {name}: {known[name]['fault']}. {known[name]['reason']}")
    failures = list(surprises(outcomes, known))
    for failure in failures:
        print(f"FAILED {failure}")
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main())
