"""From tables of numbers to a market, and the account of how they were read."""

from bisect import bisect_left
from collections import Counter
from dataclasses import replace

import numpy as np

from trackfolio.data.checks import faults
from trackfolio.data.errors import InputError
from trackfolio.data.market import LARGEST_RETURN, Market, Note, build_market
from trackfolio.readers import names as words
from trackfolio.readers.gaps import settle_gaps
from trackfolio.readers.join import join
from trackfolio.readers.names import quote
from trackfolio.readers.order import oldest_first
from trackfolio.readers.report import Reading, Summary
from trackfolio.readers.table import Source, Table, first_true
from trackfolio.readers.values import settle_values
from trackfolio.readers.weights import with_weights

_LONGEST_NAME = 200


def assemble(
    sources: list[Source], reading: Reading, weights: Table | None = None
) -> tuple[Market, Summary]:
    """One market of the tables, with the index's `weights` by date if they are given."""
    table = settle_gaps(_one_table(sources, reading), reading)
    market = _market(table, reading)
    if weights is not None:
        market = with_weights(market, weights, reading)
    warnings = [*faults(market), *reading.warnings, *(note.text for note in market.notes)]
    notes = tuple(_on_periods(note, market) for note in reading.notes)
    market = replace(market, notes=notes + market.notes)
    return market, Summary(
        assets=list(market.assets),
        periods=market.periods,
        start=market.dates[0] if market.dates else None,
        end=market.dates[-1] if market.dates else None,
        has_benchmark=market.benchmark is not None,
        has_benchmark_weights=market.benchmark_weights is not None,
        return_type=market.return_type,
        gaps=int(np.isnan(market.returns).sum()),
        detected=reading.detected,
        joined=reading.joined,
        repairs=reading.repairs,
        warnings=warnings,
    )


def _one_table(sources: list[Source], reading: Reading) -> Table:
    """In date order, with its benchmark, and holding prices or else returns as fractions."""
    if len(sources) == 1:
        table, own = sources[0]
        if table.is_bars:
            raise InputError(
                "The columns are fields of one asset, such as its open, close and volume. Send a "
                "file for each asset, a column for each asset, or a column of tickers."
            )
        sources = [Source(_with_benchmark(table, own), own)]
    sources = settle_values([Source(oldest_first(*each), each.reading) for each in sources])
    largest = max(sources, key=lambda source: len(source.table.names))
    reading.detected = largest.reading.detected
    if len(sources) == 1:
        reading.options = largest.reading.options
        return largest.table
    return _with_benchmark(join(sources, reading), reading)


def _with_benchmark(table: Table, reading: Reading) -> Table:
    wanted = reading.options.benchmark
    if wanted is not None and table.benchmark is None:
        table = replace(table, benchmark=words.find(wanted, table.names, "benchmark"))
    elif wanted is not None and table.benchmark not in words.matches(wanted, table.names):
        raise InputError(
            f"The data brings its own benchmark, so leave out `benchmark` {quote(wanted)}.",
            field="benchmark",
        )
    if table.benchmark is not None:
        reading.detected.benchmark = table.names[table.benchmark]
        if len(table.names) == 1:
            raise InputError("The table holds the benchmark and no asset. Send theirs with it.")
    # The readers allow for a benchmark and a row of prices that may not be there.
    reading.limits.check_matrix(len(table.values), len(table.names) + (table.benchmark is None))
    _check_names(table, reading)
    return table


def _check_names(table: Table, reading: Reading) -> None:
    # A benchmark that came apart from the assets has a name of ours, which an asset may share.
    names = [n for i, n in enumerate(table.names) if i != table.benchmark or not table.declared]
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{quote(name)} names {count} columns. Name each asset once.")
        if len(name) > _LONGEST_NAME or not (table.declared or name.isprintable()):
            may_be_garbled = reading.detected.encoding == "cp1252" and not reading.options.encoding
            raise InputError(
                f"{quote(name)} cannot name an asset: use up to {_LONGEST_NAME} printable "
                "characters." + " If the text looks garbled, set `encoding`." * may_be_garbled
            )


def _market(table: Table, reading: Reading) -> Market:
    prices = reading.detected.values == "prices"
    if prices and len(table.values) < 2:
        raise InputError("One row of prices makes no return. Send two or more.")
    _refuse_impossible_moves(table, prices, reading)
    assets = table
    benchmark = None
    if table.benchmark is not None:
        benchmark = table.values[:, table.benchmark]
        assets = table.without(np.arange(len(table.names)) == table.benchmark)
    market = build_market(
        assets=assets.names,
        prices=assets.values if prices else None,
        returns=None if prices else assets.values,
        benchmark=benchmark,
        dates=table.labels if table.dated else None,
        return_type=reading.options.return_type or "simple",
        allow_gaps=True,
    )
    if assets.filled is not None and assets.filled[prices:].any():
        return replace(market, filled=assets.filled[prices:])
    return market


def _refuse_impossible_moves(table: Table, prices: bool, reading: Reading) -> None:
    """`build_market` would refuse them too, but not in the words of a file."""
    log = reading.options.return_type == "log"
    with np.errstate(over="ignore"):
        if prices:
            growth = table.values[1:] / table.values[:-1]
        else:
            growth = np.exp(table.values) if log else table.values + 1
    if log:
        largest = np.exp(LARGEST_RETURN["log"])
        impossible = (growth > largest) | (growth < 1 / largest)
    else:
        impossible = growth > LARGEST_RETURN["simple"] + 1
    if impossible.any():
        row, column = first_true(impossible)
        raise InputError(
            f"{table.cell(row + prices, column)} is {table.values[row + prices, column]:g}, which "
            "makes a return too large to be real. Correct it."
        )


def _on_periods(note: Note, market: Market) -> Note:
    """The note, with each of its dates replaced by the end of the period that it falls in."""
    if not market.dates:
        return replace(note, dates=())
    rows = {min(bisect_left(market.dates, date), market.periods - 1) for date in note.dates}
    return replace(note, dates=tuple(market.dates[row] for row in sorted(rows)))
