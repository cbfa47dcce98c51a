"""Jobs, datasets and metrics in Redis, the only thing that API processes and workers share.

    store = Store(settings)             # connects on first use
    store.jobs, store.datasets          # blocking and thread-safe: call them from a thread
    store.metrics, store.readiness()
    watcher = Watcher(store)            # asyncio: `await watcher.wait(...)`, `watcher.follow(...)`

Any call may raise StoreUnavailable. Every read and write is scoped to an owner
(`Settings.owner_of`); what belongs to another owner is NotFound.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from trackfolio_worker.store.errors import (
    IdempotencyConflict,
    InvalidCursor,
    NotFound,
    QueueFull,
    StoreError,
    StoreUnavailable,
    TooManyDatasets,
)
from trackfolio_worker.store.records import Dataset, Job, JobError, JobState, Page, Readiness

if TYPE_CHECKING:
    from trackfolio_worker.store.store import Store
    from trackfolio_worker.store.watcher import Watcher

__all__ = [
    "Dataset",
    "IdempotencyConflict",
    "InvalidCursor",
    "Job",
    "JobError",
    "JobState",
    "NotFound",
    "Page",
    "QueueFull",
    "Readiness",
    "Store",
    "StoreError",
    "StoreUnavailable",
    "TooManyDatasets",
    "Watcher",
]


def __getattr__(name: str) -> Any:
    """These two import the engine, which the supervisor should not have to load."""
    if name not in ("Store", "Watcher"):
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.{name.lower()}"), name)
