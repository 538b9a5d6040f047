"""How much memory and how many cores this process may use: in a container, less than it sees."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

CONTROL_GROUPS = Path("/sys/fs/cgroup")
MEMBERSHIPS = Path("/proc/self/cgroup")


@cache
def memory() -> float:
    """The least of the machine's, the container's and the process's limits, in bytes."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    settings = _settings("memory", v1=("memory.limit_in_bytes",), v2=("memory.max",))
    return min(limit for limit in (*limits, *(numbers[0] for numbers in settings)) if limit > 0)


def cores() -> int:
    """The least of the process's cores and the container's share of their time."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    settings = _settings("cpu", v1=("cpu.cfs_quota_us", "cpu.cfs_period_us"), v2=("cpu.max",))
    return min([count or 1, *(math.ceil(time / period) for time, period in settings if time > 0)])


def _settings(controller: str, v1: tuple[str, ...], v2: tuple[str, ...]) -> Iterator[list[int]]:
    """The numbers in these files, for each control group that holds this process and has them."""
    for own_tree, folder in _groups(controller):
        with suppress(OSError, ValueError):  # Version 2 writes "max" where there is no limit.
            texts = [(folder / name).read_text() for name in (v1 if own_tree else v2)]
            yield [int(word) for text in texts for word in text.split()]


def _groups(controller: str) -> Iterator[tuple[bool, Path]]:
    """The process's groups and all above them, each with whether it is of version 1.

    A container may see its own group as the root, whatever path it is told.
    """
    with suppress(OSError, ValueError):
        for line in MEMBERSHIPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                root = CONTROL_GROUPS / controller if controllers else CONTROL_GROUPS
                group = Path(path.lstrip("/"))
                yield from ((bool(controllers), root / part) for part in (group, *group.parents))


def keep_freed_memory() -> None:
    """Have the C library reuse the memory of large temporaries, and not get it anew each time.

    glibc keeps up to twice the largest block that it has seen freed, if that is below 32 MB. This
    one is never touched, and with another library it does nothing.
    """
    np.empty(30 * 2**20, dtype=np.uint8)
