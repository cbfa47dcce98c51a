"""The cores and memory that this process may really use, inside a container or not."""

import hashlib
import os
import socket
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import psutil

CGROUP_ROOT = Path("/sys/fs/cgroup")

ONE_THREAD_LIBRARIES = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "RAYON_NUM_THREADS",
    ),
    "1",
)
"""The engine runs its own threads, so a numerical library's pool would only oversubscribe."""


@dataclass(frozen=True)
class Host:
    """A set of cores. Workers with the same `name` divide `cores` between their jobs."""

    name: str
    cores: int


def this_host(cores: int | None = None) -> Host:
    """Containers on one kernel share its cores, unless each has a CPU quota of its own."""
    affinity, quota = _affinity(), cpu_quota()
    identity = [_text(Path("/proc/sys/kernel/random/boot_id")) or socket.gethostname(), affinity]
    if quota is not None:
        identity += [socket.gethostname(), _text(Path("/proc/self/cgroup"))]
    usable = len(affinity) if quota is None else min(len(affinity), max(1, int(quota)))
    return Host(hashlib.sha256(repr(identity).encode()).hexdigest()[:16], cores or usable)


def cpu_quota(root: Path = CGROUP_ROOT, membership: str | None = None) -> float | None:
    """The tightest CPU quota over this process's control group and those above it, in cores."""
    quotas = []
    for folder in _cgroups(root, "cpu", membership):
        words = _text(folder / "cpu.max").split() or [
            _text(folder / "cpu.cfs_quota_us"),
            _text(folder / "cpu.cfs_period_us"),
        ]
        if all(word.isdigit() for word in words):
            quotas.append(int(words[0]) / int(words[1]))
    return min(quotas, default=None)


def memory_bytes(root: Path = CGROUP_ROOT, membership: str | None = None) -> int:
    limits = [
        _text(folder / name)
        for folder in _cgroups(root, "memory", membership)
        for name in ("memory.max", "memory.limit_in_bytes")
    ]
    return min([psutil.virtual_memory().total, *(int(text) for text in limits if text.isdigit())])


def _cgroups(root: Path, controller: str, membership: str | None) -> Iterator[Path]:
    """Folders that may limit us, under cgroup v2 (which names no controller) and v1."""
    if membership is None:
        membership = _text(Path("/proc/self/cgroup"))
    for line in membership.splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            base, group = root / (controller if controllers else ""), Path(path.lstrip("/"))
            yield from (base / level for level in (group, *group.parents))


def _affinity() -> list[int]:
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def _text(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""
