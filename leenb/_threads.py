"""How many cores this process may really use, and how work on them is called off."""

import contextlib
import math
import os
import threading
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from leenb import _checks

MAX_WORKERS = 1024
_CGROUP_V1_FILES = ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
_QUOTA_FILES = {"": ["cpu.max"], "cpu": _CGROUP_V1_FILES, "cpu,cpuacct": _CGROUP_V1_FILES}  # by mount point


class Cancelled(Exception):
    """The caller's `cancel` event was set before there was a result."""

    def __init__(self, message: str = "the computation was cancelled") -> None:
        super().__init__(message)


def check_cancel(cancel: threading.Event | None) -> None:
    """Raise `Cancelled` once the event is set."""
    if cancel is not None and cancel.is_set():
        raise Cancelled


def worker_count(workers: int | None = None) -> int:
    """`workers`, checked; for None, the cores that affinity, the container's quota and JupyterHub allow."""
    if workers is not None:
        return _checks.integer("workers", workers, 1, MAX_WORKERS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = [float(cores), *_cgroup_quotas()]
    with contextlib.suppress(KeyError, ValueError):
        limits.append(float(os.environ["CPU_LIMIT"]))
    return max(1, math.ceil(min(limit for limit in limits if limit > 0)))  # 0 and −1 stand for no limit


def _cgroup_quotas(root: Path = Path("/")) -> Iterator[float]:
    """The CPU quotas of this process's control groups and of those above them, in both versions of cgroup."""
    groups = {PurePosixPath("/")}
    with contextlib.suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups |= {PurePosixPath(name), *PurePosixPath(name).parents}
    for group in groups:
        for mount, files in _QUOTA_FILES.items():
            folder = root / "sys/fs/cgroup" / mount / str(group).lstrip("/")
            with contextlib.suppress(OSError, ValueError):
                quota, period = " ".join((folder / file).read_text() for file in files).split()
                yield int(quota) / int(period)
