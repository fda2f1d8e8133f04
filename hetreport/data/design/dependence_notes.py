"""What a reader must know about the clusters and the time as they stand in the data."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from hetreport.data.design.dependence import RowStructure
from hetreport.data.design.grouping import Grouping
from hetreport.data.tables.columns import lookalikes
from hetreport.data.tables.notes import Note, counted

_GAP = 1.5  # times the usual step, which spares months of unequal length


def dependence_notes(dependence: RowStructure) -> Iterator[Note]:
    for grouping in dependence.clusters:
        yield from _cluster_notes(grouping)
    time = dependence.time
    if time:
        yield from _gaps(time)
        yield from _repeats(time, dependence)


def _cluster_notes(grouping: Grouping) -> Iterator[Note]:
    name = grouping.name
    single = int(np.count_nonzero(grouping.sizes == 1))
    if single == grouping.count:
        yield Note(
            f"Every cluster of {name!r} has one row, so clustering by it treats the rows as "
            "independent. Is it the right column?",
            warning=True,
        )
    elif single:
        yield Note(
            f"Among the {grouping.count:,} clusters of {name!r}, those with one row ({single:,}) "
            "count like any other."
        )
    if grouping.levels.inferred_type == "string" and (pair := lookalikes(list(grouping.levels))):
        yield Note(
            f"In {name!r}, {pair[0]!r} and {pair[1]!r} are spelt much alike, but are separate "
            "clusters.",
            warning=True,
        )


def _gaps(time: Grouping) -> Iterator[Note]:
    if time.levels.dtype.kind not in "iufmM":
        return
    steps = np.diff(time.levels.to_numpy())
    count = int(np.count_nonzero(steps > _GAP * np.sort(steps)[(len(steps) - 1) // 2]))
    if count:
        yield Note(
            f"The time {time.name!r} has {counted(count, 'gap')}, the longest after "
            f"{_label(time, int(steps.argmax()))}. The periods on either side of a gap count as "
            "neighbours."
        )


def _repeats(time: Grouping, dependence: RowStructure) -> Iterator[Note]:
    if dependence.series and time.sizes.max() > 1:
        most = int(time.sizes.argmax())
        yield Note(
            f"The time {time.name!r} repeats: {_label(time, most)} has {time.sizes[most]:,} rows. "
            "Rows of one period are taken together. If they are a panel's, name its cluster too.",
            warning=True,
        )
    elif dependence.clusters and reduce(Grouping.crossed, dependence.groupings).sizes.max() > 1:
        yield Note(
            f"The time {time.name!r} repeats within a cluster. Such rows are taken together."
        )


def _label(time: Grouping, code: int) -> str:
    return str(time.levels[code]).removesuffix(" 00:00:00").removesuffix(".0")
