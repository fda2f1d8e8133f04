"""Keeping BLAS to one thread where more would only get in each other's way.

numpy and scipy each bring a pool of threads that spin while they wait. Over many small products,
or beside another busy process, that makes the work several times slower.
"""

import threading
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import cache

import numpy as np
import scipy.linalg
from threadpoolctl import ThreadpoolController

_LONG = 20_000  # rows
_NARROW = 100  # columns


class _Limit:
    """The process has one limit: the first thread in sets it, and the last out lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._held = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._held.enter_context(_pools().limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._held.close()


_LIMIT = _Limit()


def one_thread() -> AbstractContextManager[object]:
    return _LIMIT


def threads_for(rows: int, columns: int) -> AbstractContextManager[object]:
    """One thread for a long and narrow matrix, whose products wait on memory anyway."""
    return one_thread() if rows >= _LONG and columns <= _NARROW else nullcontext()


def reserve_workspace() -> None:
    """Have each BLAS take its working memory before the data do.

    OpenBLAS asks for it at its first use. If none is left then, it hangs or exits with status 1.
    """
    np.linalg.inv(np.eye(2))
    scipy.linalg.lu_factor(np.eye(2))


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()
