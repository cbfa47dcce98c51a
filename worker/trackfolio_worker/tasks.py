"""The one Celery task, and what a pool child does before it may run it."""

import os
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import structlog
from celery import shared_task, signals

from trackfolio_worker.logs import configure_logging
from trackfolio_worker.machine import this_host
from trackfolio_worker.runner import Runner
from trackfolio_worker.settings import load_settings
from trackfolio_worker.store.connection import TICKET_TASK
from trackfolio_worker.warmup import warm_up

SLOT_VARIABLE = "_TRACKFOLIO_SLOT"

log = structlog.get_logger()


@shared_task(name=TICKET_TASK)
def run_part() -> None:
    """Run whichever part is next in line."""
    try:
        _runner().run_next()
    except BaseException:
        # This process may still hold a lease. Its death hands the part to another.
        log.exception("worker_failed")
        os._exit(1)


@signals.setup_logging.connect
def _set_up_logging(**_: Any) -> None:
    configure_logging(load_settings())


@signals.worker_process_init.connect
def _prepare_child(**_: Any) -> None:
    """Kernels load here and not before the fork, which solvers' thread pools do not survive."""
    with suppress(OSError):  # short of memory, Linux should kill a solve and not the store
        Path("/proc/self/oom_score_adj").write_text("800")
    try:
        start = time.monotonic()
        warm_up(this_host(load_settings().cores).cores)
        _runner().report_warm()
        log.info("worker_warm", pid=os.getpid(), seconds=round(time.monotonic() - start, 2))
    except Exception:  # Celery would log it and hand jobs to a child that cannot run them
        log.exception("warm_up_failed")
        time.sleep(5)
        os._exit(1)


@cache
def _runner() -> Runner:
    return Runner(load_settings(), os.environ[SLOT_VARIABLE])
