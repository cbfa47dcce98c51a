"""A file of the index's weights by date."""

from dataclasses import replace

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.data.index_weights import with_benchmark_weights
from trackfolio.data.market import Market
from trackfolio.readers import names as words
from trackfolio.readers.files import File, unpacked
from trackfolio.readers.formats import read_tables
from trackfolio.readers.join import join
from trackfolio.readers.names import listed, quote
from trackfolio.readers.options import ReadOptions
from trackfolio.readers.order import oldest_first
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Source, Table

# The options that say how the sender writes, and not what one file holds.
_SHARED_OPTIONS = {"date_order", "date_epoch", "decimal", "encoding"}


def read_weights(file: File, reading: Reading) -> Table:
    """Dates x members, oldest first, as fractions. The file may be wide or long."""
    options = ReadOptions(**reading.options.model_dump(include=_SHARED_OPTIONS))
    own = Reading(options, reading.limits, source="the index's weights", reads_weights=True)
    with own.named_in_errors():
        sources = read_tables(unpacked([file], reading.limits), own)
        if not all(source.table.dated for source in sources):
            raise InputError("There are no dates. Give a row for each date.", "benchmark_weights")
        table = join([Source(oldest_first(*source), source.reading) for source in sources], own)
    totals = np.nansum(table.values, axis=1)
    # A blank row is a day with no list, and not an index with no members.
    table = table.rows(np.flatnonzero(totals != 0)) if totals.any() else table
    if 50 < np.median(totals[totals != 0] if totals.any() else totals) < 105:
        return replace(table, values=table.values / 100)
    return table


def with_weights(market: Market, table: Table, reading: Reading) -> Market:
    """The market with these weights. A name that differs only in its marks is the same asset."""
    names = words.respelled(table.names, market.assets)
    pairs = zip(table.names, names, strict=True)
    if changed := [f"{quote(old)} as {quote(new)}" for old, new in pairs if old != new]:
        reading.warn(f"In the index's weights, some names were respelled: {listed(changed, 5)}.")
    least = np.nansum(table.values, axis=1).min()
    if 0 < least < 0.9:
        reading.warn(f"The index's weights sum to only {least:.3g} on some dates.")
    return with_benchmark_weights(market, table.labels, names, table.values)
