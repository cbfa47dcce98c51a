"""A table's rows in date order, each date once."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from trackfolio.readers.names import listed
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Table


def oldest_first(table: Table, reading: Reading) -> Table:
    if not table.dated:
        return table
    table = _without_copies(table, reading)
    dates = table.labels
    falls = [row for row, (before, after) in enumerate(pairwise(dates)) if before > after]
    rises = [row for row, (before, after) in enumerate(pairwise(dates)) if before < after]
    if not falls:
        reading.detected.row_order = "oldest_first"
        return table
    if not rises:
        reading.detected.row_order = "newest_first"
        return table.rows(np.arange(len(dates))[::-1])
    reading.detected.row_order = "unsorted"
    if reading.detected.layout != "long":
        turn = min(falls, rises, key=len)[0]
        reading.warn(
            f"The rows were sorted by date, since {dates[turn + 1]} follows {dates[turn]}. "
            "Check that no date is mistyped."
        )
    return table.rows(np.array(sorted(range(len(dates)), key=dates.__getitem__)))


def _without_copies(table: Table, reading: Reading) -> Table:
    """Rows of one date are read once if they are all alike, and otherwise each is a period."""
    if len(set(table.labels)) == len(table.labels):
        return table
    rows_of = defaultdict(list)
    for row, date in enumerate(table.labels):
        rows_of[date].append(row)
    kept = np.ones(len(table.labels), bool)
    copied = []
    differing = []
    for date, rows in rows_of.items():
        if len(rows) == 1:
            continue
        if np.array_equal(table.values[rows[1:]], table.values[rows[:-1]], equal_nan=True):
            kept[rows[1:]] = False
            copied.append(date)
        else:
            differing.append(date)
    if copied:
        reading.tell(f"Repeated rows were read once: {listed(copied)}.")
    if differing:
        message = f"Dates are repeated, and each row was kept as a period: {listed(differing)}."
        reading.warn(message, dates=differing)
    return table.rows(np.flatnonzero(kept))
