"""Loads the kernels, and sees to it that a cold cache is filled by one process only."""

import fcntl
import hashlib
import sys
from pathlib import Path

import structlog
from threadpoolctl import threadpool_limits

import engine

log = structlog.get_logger()


def warm_up() -> None:
    """The first worker compiles while the others wait; once that is done, all load at once."""
    from engine.kernels.jit import cache_folder  # imports numba, which the parent can do without

    stamp = _stamp()
    with (cache_folder() / "warm").open("a+") as marker:
        fcntl.flock(marker, fcntl.LOCK_EX)
        marker.seek(0)
        if marker.read() == stamp:
            fcntl.flock(marker, fcntl.LOCK_UN)
            engine.warm_up()
        else:
            log.info("preparing_kernels", note="the first start compiles them, which takes minutes")
            engine.warm_up()
            marker.truncate(0)
            marker.write(stamp)
    threadpool_limits(1)


def _stamp() -> str:
    """Changes whenever the cache might need filling again."""
    import numba
    from llvmlite.binding import get_host_cpu_name

    digest = hashlib.sha256(f"{numba.__version__} {sys.version} {get_host_cpu_name()}".encode())
    for source in sorted(Path(engine.__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()
