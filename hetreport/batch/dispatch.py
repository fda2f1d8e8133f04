"""Keeping workers busy, and going on when one of them dies."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from typing import Protocol

from hetreport.batch.tasks import Parcel, Task
from hetreport.batch.worker import WorkOrder
from hetreport.errors import InputError
from hetreport.run.failures import OUR_FAULT, Failure

_GLANCE = 1.0  # seconds between looks at how many workers there are
_DIED = "Its worker process died, also when the job ran alone, perhaps for lack of memory."


class Workers(Protocol):
    """`death` is what the future of a job raises if its worker died."""

    shares_disk: bool
    death: type[Exception]

    def capacity(self) -> int: ...

    def submit(self, order: WorkOrder) -> Future[Parcel]: ...


def dispatch(
    tasks: Iterable[Task], workers: Workers, order_for: Callable[[Task], WorkOrder]
) -> Iterator[tuple[Task, Parcel]]:
    """Each task with its parcel, as they finish. Only the running jobs' files are in memory.

    A job whose worker died runs once more at the end, alone, since another may have been to blame.
    """
    orphans = []
    for task, parcel in _round(tasks, workers, order_for):
        if parcel is None:
            orphans.append(task)
        else:
            yield task, parcel
    for orphan in orphans:
        for task, parcel in _round([orphan], workers, order_for):
            yield task, parcel or Parcel(failure=Failure(OUR_FAULT, _DIED))


def _round(
    tasks: Iterable[Task], workers: Workers, order_for: Callable[[Task], WorkOrder]
) -> Iterator[tuple[Task, Parcel | None]]:
    waiting = deque(tasks)
    running: dict[Future[Parcel], Task] = {}
    while waiting or running:
        capacity = workers.capacity()
        while waiting and len(running) < capacity:
            task = waiting.popleft()
            try:
                order = order_for(task)
            except InputError as error:
                yield task, Parcel(failure=Failure.of(error))
            else:
                running[workers.submit(order)] = task
        for future in wait(running, _GLANCE, FIRST_COMPLETED).done:
            yield running.pop(future), _opened(future, workers)


def _opened(future: Future[Parcel], workers: Workers) -> Parcel | None:
    if future.cancelled() or isinstance(error := future.exception(), workers.death):
        return None
    if error is None:
        return future.result()
    return Parcel(failure=replace(Failure.of(error), reason=f"Its worker failed: {error!r}"))
