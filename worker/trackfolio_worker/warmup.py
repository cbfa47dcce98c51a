"""Loads the kernels, and sees to it that a cold cache is filled by one process only."""

import fcntl
import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import structlog
from threadpoolctl import threadpool_limits

import trackfolio
from trackfolio.service import cache_folder

log = structlog.get_logger()


def warm_up() -> None:
    """The first worker compiles while the others wait; once that is done, all load at once."""
    with _turn_to_compile():
        trackfolio.warm_up()
    threadpool_limits(1)


@contextmanager
def _turn_to_compile() -> Iterator[None]:
    """Holds a lock for the length of the block, unless an earlier block has filled the cache."""
    try:
        # Empty until the cache is filled. Each version has its own, so none waits for another's.
        marker = (cache_folder(f"lock-{_stamp()}") / "compiled").open("a")
    except OSError:  # nothing can be written, so there is nothing to wait for
        marker = None
    if marker is None:
        yield
        return
    with marker:
        if not os.fstat(marker.fileno()).st_size:
            log.info("preparing_kernels", note="the first start compiles them, which takes minutes")
        fcntl.flock(marker, fcntl.LOCK_EX)
        filled = os.fstat(marker.fileno()).st_size > 0
        if filled:
            fcntl.flock(marker, fcntl.LOCK_UN)
        yield
        if not filled:
            marker.write("yes\n")


def _stamp() -> str:
    """Changes whenever the cache might need filling again."""
    import numba
    from llvmlite.binding import get_host_cpu_name

    digest = hashlib.sha256(f"{numba.__version__} {sys.version} {get_host_cpu_name()}".encode())
    for source in sorted(Path(trackfolio.__file__).parent.rglob("*.py")):
        if source.parent.name in ("jit", "kernels"):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]
