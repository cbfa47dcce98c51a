"""What the store refuses. Each message is fit to show to the caller."""


class StoreError(Exception):
    """Base of the store's refusals."""


class StoreUnavailable(StoreError):
    """Redis is down, loading or full (503). The same call may work after `retry_after` seconds."""

    retry_after = 2


class StoreUnfit(StoreUnavailable):
    """Redis is set up in a way that waiting will not mend, so a program refuses to start on it."""


class NotFound(StoreError):
    """This owner has no such job or dataset (404)."""


class QueueFull(StoreError):
    """The owner has as many unfinished jobs as are allowed (429)."""

    retry_after = 5


class TooManyDatasets(StoreError):
    """The owner keeps as many datasets as are allowed (429)."""


class IdempotencyConflict(StoreError):
    """The idempotency key was first used with another request (422)."""


class InvalidCursor(StoreError):
    """The cursor is not one that a list returned (422)."""
