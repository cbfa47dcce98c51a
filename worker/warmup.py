"""Loads the kernels, and sees to it that a cold cache is filled by one process only."""

import fcntl
import hashlib
import os
import sys
from pathlib import Path

import structlog
from threadpoolctl import threadpool_limits

import engine

log = structlog.get_logger()


def warm_up() -> None:
    """The first worker compiles while the others wait; once that is done, all load at once."""
    from engine.kernels.jit import cache_folder  # imports numba, which the parent can do without

    # Empty until the cache is filled. Each version has its own, so none waits for another's.
    with (cache_folder() / f"warm-{_stamp()}").open("a") as marker:
        if not os.fstat(marker.fileno()).st_size:
            log.info("preparing_kernels", note="the first start compiles them, which takes minutes")
        fcntl.flock(marker, fcntl.LOCK_EX)
        filled = os.fstat(marker.fileno()).st_size > 0
        if filled:
            fcntl.flock(marker, fcntl.LOCK_UN)
        engine.warm_up()
        if not filled:
            marker.write("compiled\n")
    threadpool_limits(1)


def _stamp() -> str:
    """Changes whenever the cache might need filling again."""
    import numba
    from llvmlite.binding import get_host_cpu_name

    digest = hashlib.sha256(f"{numba.__version__} {sys.version} {get_host_cpu_name()}".encode())
    for source in sorted(Path(engine.__file__).parent.rglob("*.py")):
        if b"engine.kernels" in (text := source.read_bytes()) or source.parent.name == "kernels":
            digest.update(text)
    return digest.hexdigest()[:16]
