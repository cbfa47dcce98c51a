"""Loads the kernels that most jobs need, and logs the progress of a compile."""

import gc
import threading

import structlog
from threadpoolctl import threadpool_limits

import trackfolio.service

REPORT_SECONDS = 3.0

log = structlog.get_logger()


def warm_up(cores: int) -> None:
    """On a cold cache the workers share the compiling, and then each loads the result."""
    ended = threading.Event()
    threading.Thread(target=_log_progress, args=[ended], name="progress", daemon=True).start()
    try:
        trackfolio.service.warm_up_for_service(cores)
    finally:
        ended.set()
    threadpool_limits(1)
    # What is loaded by now stays for good, so the collector need not look at it again.
    gc.freeze()


def _log_progress(ended: threading.Event) -> None:
    while not ended.wait(REPORT_SECONDS):
        share = trackfolio.service.compile_progress()
        if share is not None:
            log.info("preparing_kernels", percent=round(100 * share))
