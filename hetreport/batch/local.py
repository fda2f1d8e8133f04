"""Worker processes on this machine, by joblib's loky."""

import os
import shutil
import signal
import tempfile
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from multiprocessing import Pipe
from typing import TYPE_CHECKING, Any

from joblib import cpu_count
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from hetreport.run.startup import lasting

if TYPE_CHECKING:
    from hetreport.batch.tasks import Parcel
    from hetreport.batch.worker import WorkOrder

_PATIENCE = 10  # seconds
_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "RAYON")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _THREAD_POOLS} | {
    "VECLIB_MAXIMUM_THREADS": "1"
}


class Processes:
    """Each process is a pool of its own, since a pool fails all its jobs when one process dies."""

    shares_disk = True
    death: type[Exception] = BrokenProcessPool

    def __init__(self, count: int, lifeline: Any, scratch: str) -> None:
        self._count = count
        self._lifeline = lifeline
        self._scratch = scratch
        self._latest: dict[Any, Future[Parcel] | None] = {}

    def capacity(self) -> int:
        return self._count

    def submit(self, order: "WorkOrder") -> "Future[Parcel]":
        from hetreport.batch.worker import work

        for pool in [pool for pool, future in self._latest.items() if future and future.done()]:
            try:
                self._latest[pool] = future = pool.submit(work, order, dedicated=True)
                return future
            except BrokenProcessPool:
                del self._latest[pool]
                pool.shutdown()
        pool = ProcessPoolExecutor(
            1, initializer=_prepare, initargs=(self._lifeline, self._scratch), env=_ONE_THREAD
        )
        self._latest[pool] = None  # so that it is stopped even if we are interrupted just now
        self._latest[pool] = future = pool.submit(work, order, dedicated=True)
        return future

    def retire(self) -> None:
        """Have idle workers end their kernels. A kill would leave those as zombies."""
        from hetreport.batch.worker import retire

        leaving = []
        for pool in (pool for pool, future in self._latest.items() if future and future.done()):
            with suppress(BrokenProcessPool):  # its kernel has ended with it
                leaving.append(pool.submit(retire))
        wait(leaving, _PATIENCE)

    def stop(self) -> None:
        """Also ends whatever the workers have started, such as a notebook's kernel."""
        for pool in self._latest:
            pool.shutdown(kill_workers=True)


@contextmanager
def processes(count: int | None) -> Iterator[Processes]:
    """No process and no temporary file outlives the block."""
    theirs, ours = Pipe(duplex=False)
    with (
        theirs,
        ours,
        tempfile.TemporaryDirectory(prefix="hetreport-", ignore_cleanup_errors=True) as scratch,
        warnings.catch_warnings(),
    ):
        # loky replaces a worker whose memory has grown, which is as it should be.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        workers = Processes(count or cpu_count(), theirs, scratch)
        try:
            yield workers
            workers.retire()
        finally:
            workers.stop()


def _prepare(lifeline: Any, scratch: str) -> None:
    """Leave an interrupt to the batch's own process, and end if that one is killed."""

    def end_with_batch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tempfile.tempdir = scratch
    threading.Thread(target=end_with_batch, daemon=True).start()
    with lasting():
        import hetreport.run.analyzing  # noqa: F401
