"""A table of the index's weights by date, set against a market's periods and assets."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.errors import InputError
from trackfolio.data.market import Market, Note, checked_dates, checked_weights
from trackfolio.data.names import listing

FIELD = "data.benchmark_weights"


def with_named_weights(market: Market, by_date: Mapping[str, Mapping[str, float]]) -> Market:
    """`with_benchmark_weights`, from the weights by ISO date and then by name."""
    return with_benchmark_weights(market, *tabulate(by_date))


def tabulate(by_date: Mapping[str, Mapping[str, float]]) -> tuple[list[str], list[str], Floats]:
    """The dates, oldest first, the names, and the dates x names table of the weights."""
    names = list(dict.fromkeys(name for row in by_date.values() for name in row))
    if not names:
        raise InputError(f"{FIELD} holds no weight", FIELD)
    # Dates that each name other assets would make a table far larger than the request.
    if len(by_date) * len(names) > 10 * sum(map(len, by_date.values())) + 10**6:
        raise InputError(f"the dates of {FIELD} have too few names in common for an index", FIELD)
    dates = sorted(by_date)
    table = np.array([[by_date[date].get(name, 0.0) for name in names] for date in dates], float)
    return list(checked_dates(dates, FIELD)), names, table


def with_benchmark_weights(
    market: Market, dates: Sequence[str], names: Sequence[str], table: Floats
) -> Market:
    """The market, with the latest row of `table` that was known at the end of each period.

    `table` is dates x names, oldest first. Names that are not among the assets get a note.
    """
    if market.dates is None:
        raise InputError(f"{FIELD} goes by date, but the data has no dates", FIELD)
    table = checked_weights(table, names, dates)
    known_from = [_moment(date) for date in dates]
    rows = np.array([bisect_right(known_from, _moment(end)) - 1 for end in market.dates])
    if rows[-1] < 0:
        raise InputError(
            f"{FIELD} begins at {dates[0]}, after the data ends at {market.dates[-1]}", FIELD
        )
    inside = np.array([name in market.position for name in names])
    if not inside.any():
        raise InputError(f"{FIELD} names {listing(names)}, and none of the data's assets", FIELD)
    weights = np.zeros(market.returns.shape)
    columns = [market.position[name] for name in names if name in market.position]
    weights[:, columns] = table[:, inside][rows]
    weights[rows < 0] = 0
    outside = [name for name in names if name not in market.position]
    notes = _notes_on_outsiders(outside, table[np.unique(rows[rows >= 0])][:, ~inside])
    return replace(market, benchmark_weights=weights, notes=market.notes + notes)


def _moment(stamp: str) -> str:
    """A date with no time stands for the close, which sorts after every time of that day."""
    return stamp if "T" in stamp else f"{stamp}T24"


def _notes_on_outsiders(names: list[str], weights: Floats) -> tuple[Note, ...]:
    largest = weights.max(axis=0)
    members = [names[column] for column in np.argsort(-largest, kind="stable") if largest[column]]
    if not members:
        return ()
    share = weights.sum(axis=1).max()
    return (
        Note(f"Up to {share:.2%} of the index is in members with no data: {listing(members)}."),
    )
