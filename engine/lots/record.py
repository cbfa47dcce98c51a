"""What an answer says of whole lots."""

from engine.spec.base import Record


class LotsResult(Record):
    """The portfolio in whole shares."""

    quantities: dict[str, int]
    """Shares of each held asset."""
    cash: float
    """Money left after the trades and their costs."""
