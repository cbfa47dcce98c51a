"""Structured logs: one event a line, JSON unless a person is watching."""

import logging
import sys

import structlog
from structlog.typing import Processor

from trackfolio_worker.settings import Settings


def configure_logging(settings: Settings) -> None:
    """Send structlog's and the standard library's records to stderr in one format.

    Values bound with `structlog.contextvars` (`request_id`, `job_id`) appear on every line.
    """
    shared: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
    ]
    structlog.configure(
        processors=[*shared, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.make_filtering_bound_logger(settings.log_level),
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=shared,
            processors=[
                structlog.stdlib.ProcessorFormatter.remove_processors_meta,
                # Plain tracebacks: the decorated ones print local variables, keys among them.
                structlog.processors.format_exc_info,
                _renderer(settings),
            ],
        )
    )
    logging.basicConfig(handlers=[handler], level=settings.log_level.upper(), force=True)
    logging.captureWarnings(True)
    for library in ("celery", "kombu", "numba", "redis", "uvicorn"):
        logging.getLogger(library).setLevel(max(logging.WARNING, logging.root.level))


def _renderer(settings: Settings) -> Processor:
    watched = sys.stderr.isatty()
    if settings.log_format == "text" or (settings.log_format == "auto" and watched):
        return structlog.dev.ConsoleRenderer(
            colors=watched, exception_formatter=structlog.dev.plain_traceback
        )
    return structlog.processors.JSONRenderer()
