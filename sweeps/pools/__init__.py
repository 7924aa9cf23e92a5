"""The places where jobs run. Each is a context manager that gives a Pool."""

import os
from collections.abc import Callable, Generator, Iterable

from flutterdb.database.entry import Entry
from flutterdb.sweeps.job import Job

Pool = Callable[[Iterable[Job]], Generator[list[Entry], None, None]]
"""Does jobs, and yields their results as they come. It yields at least every second, if only an empty
list, so that the caller can stop."""


def usable_cores() -> int:
    """The cores that this process may use, within its CPU set and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        with open("/sys/fs/cgroup/cpu.max") as file:  # noqa: PTH123
            quota, period = map(int, file.read().split())
    except (OSError, ValueError):
        return cores
    return min(cores, -(-quota // period))
