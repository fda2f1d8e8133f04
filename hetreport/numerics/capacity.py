"""How much more memory this process can have."""

import sys
from pathlib import Path

import psutil

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def room() -> int:
    """Bytes left under the machine's memory, a container's limit and that of the address space.

    What other processes use now does not count, so that the answer is the same in every run.
    """
    used = psutil.Process().memory_info()
    limits = [psutil.virtual_memory().total + psutil.swap_memory().total]
    for path in map(Path, _CONTAINER_LIMITS):
        if path.is_file() and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    left = min(limits) - used.rss
    if sys.platform == "linux":
        import resource

        most = resource.getrlimit(resource.RLIMIT_AS)[0]
        if most != resource.RLIM_INFINITY:
            left = min(left, most - used.vms)
    return int(left)
