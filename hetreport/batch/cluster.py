"""The workers of a Dask cluster, which need not share a disk with us."""

import asyncio
import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from time import monotonic
from typing import Any

from hetreport.batch.tasks import Parcel
from hetreport.batch.worker import WorkOrder, work
from hetreport.errors import InputError

CONNECT_SECONDS = 10
IDLE_SECONDS = 300  # long enough for a cluster that starts workers on demand


class Cluster:
    shares_disk = False

    def __init__(self, client: Any, address: str, most: int | None) -> None:
        from distributed import KilledWorker

        self.death: type[Exception] = KilledWorker
        self._client = client
        self._address = address
        self._most = most
        self._executor = client.get_executor(pure=False)
        self._staffed = monotonic()

    def capacity(self) -> int:
        """One job for each worker, and one even for none, so that a cluster sees the demand."""
        with self._connected():
            workers = len(self._client.nthreads())
        if workers:
            self._staffed = monotonic()
        elif monotonic() - self._staffed > IDLE_SECONDS:
            raise InputError(
                f"The scheduler at '{self._address}' has had no worker for {IDLE_SECONDS} seconds."
            )
        return self._most or max(workers, 1)

    def submit(self, order: WorkOrder) -> Future[Parcel]:
        with self._connected(), warnings.catch_warnings():
            # Dask would have us scatter the data, but those are lost with the worker that has them.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._executor.submit(work, order)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise ConnectionError(self._client.status)
            yield
        except OSError as error:
            raise InputError(
                f"The scheduler at '{self._address}' was lost. Run the batch again to resume it."
            ) from error


@contextmanager
def cluster(address: str, most: int | None) -> Iterator[Cluster]:
    """Leaving the block cancels the jobs that have not begun."""
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError as error:
        raise InputError("--scheduler needs an extra: pip install 'hetreport[dask]'") from error
    try:
        get_address_host_port(address)  # a client with a malformed address hangs as it closes
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"No Dask scheduler answers at '{address}': {error}") from error
    with _without_tracebacks_of_the_loss():
        try:
            yield Cluster(client, address, most)
        finally:
            client.close()


@contextmanager
def _without_tracebacks_of_the_loss() -> Iterator[None]:
    """Dask logs its attempts to reach a lost scheduler, which `Cluster` reports in one line."""

    def is_something_else(record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        return not isinstance(error, OSError | asyncio.CancelledError)

    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
    for logger in loggers:
        logger.addFilter(is_something_else)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_something_else)
