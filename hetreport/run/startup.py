"""Starting a process of our own quickly."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def lasting() -> Iterator[None]:
    """For imports, whose objects last as long as the process, so that the collector leaves them be.

    It would search them over and over, during the imports, after them and at the exit. This
    concerns the whole process, so it is not for one that belongs to the user's program.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
