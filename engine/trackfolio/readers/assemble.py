"""From a table of numbers to a market: its benchmark, its order, and what looks wrong in it."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.data.market import LARGEST_RETURN, Market, build_market
from trackfolio.readers import names as words
from trackfolio.readers.gaps import settle_gaps
from trackfolio.readers.report import Reading, Summary, listed, quote
from trackfolio.readers.table import Table, first_true
from trackfolio.readers.values import settle_values

_LONGEST_NAME = 200
# The smallest usual split, three for two, cuts the price by a third.
_SPLIT_RATIO = 1.45


def assemble(table: Table, reading: Reading) -> tuple[Market, Summary]:
    table = _with_benchmark(table, reading)
    _check_names(table)
    if table.dated:
        table = _oldest_first(table, reading)
    table = settle_gaps(settle_values(table, reading), reading)
    _warn_of_constants(table, reading)
    market = _market(table, reading)
    return market, Summary(
        assets=list(market.assets),
        periods=market.periods,
        start=market.dates[0] if market.dates else None,
        end=market.dates[-1] if market.dates else None,
        has_benchmark=market.benchmark is not None,
        return_type=market.return_type,
        gaps=int(np.isnan(market.returns).sum()),
        detected=reading.detected,
        repairs=reading.repairs,
        warnings=reading.warnings,
    )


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
            raise InputError("The table holds the benchmark and no asset.")
    # The readers allow for a benchmark and a row of prices that may not be there.
    reading.limits.check_matrix(len(table.values), len(table.names) + (table.benchmark is None))
    return table


def _check_names(table: Table) -> None:
    # A benchmark that came apart from the assets has a name of ours, which an asset may share.
    names = [n for i, n in enumerate(table.names) if i != table.benchmark or not table.declared]
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{quote(name)} names {count} columns. Name each asset once.")
        if len(name) > _LONGEST_NAME or not (table.declared or name.isprintable()):
            raise InputError(
                f"{quote(name)} cannot name an asset: use up to {_LONGEST_NAME} printable "
                "characters. If the text looks garbled, set `encoding`."
            )


def _oldest_first(table: Table, reading: Reading) -> Table:
    dates = table.labels
    if repeated := [date for date, count in Counter(dates).items() if count > 1]:
        reading.warn(f"Dates are repeated, and each row was kept as a period: {listed(repeated)}.")
    if all(a <= b for a, b in pairwise(dates)):
        reading.detected.row_order = "oldest_first"
        return table
    if all(a >= b for a, b in pairwise(dates)):
        reading.detected.row_order = "newest_first"
        return replace(table, values=table.values[::-1], labels=dates[::-1])
    reading.detected.row_order = "unsorted"
    if reading.detected.layout != "long":
        falls = [i for i, (a, b) in enumerate(pairwise(dates)) if a > b]
        rises = [i for i, (a, b) in enumerate(pairwise(dates)) if a < b]
        turn = min(falls, rises, key=len)[0]
        reading.warn(
            f"The rows were sorted by date, since {dates[turn + 1]} follows {dates[turn]}. "
            "Check that no date is mistyped."
        )
    return table.rows(np.array(sorted(range(len(dates)), key=dates.__getitem__)))


def _warn_of_constants(table: Table, reading: Reading) -> None:
    constant = np.flatnonzero(np.fmin.reduce(table.values) == np.fmax.reduce(table.values))
    if len(table.values) > 2 and len(constant):
        names = listed([quote(table.names[column]) for column in constant])
        reading.warn(f"Constant columns, which may be stale or cash: {names}.")


def _market(table: Table, reading: Reading) -> Market:
    prices = reading.detected.values == "prices"
    if prices and len(table.values) < 2:
        raise InputError("One row of prices makes no return. Send two or more.")
    _check_jumps(table, prices, reading)
    assets, benchmark = table, None
    if table.benchmark is not None:
        benchmark = table.values[:, table.benchmark]
        assets = table.without(np.arange(len(table.names)) == table.benchmark)
    return build_market(
        assets=assets.names,
        prices=assets.values if prices else None,
        returns=None if prices else assets.values,
        benchmark=benchmark,
        dates=table.labels if table.dated else None,
        return_type=reading.options.return_type or "simple",
        allow_gaps=True,
    )


def _check_jumps(table: Table, prices: bool, reading: Reading) -> None:
    """Warn of moves the size of a split, and refuse those that no price makes."""
    log = reading.options.return_type == "log"
    with np.errstate(over="ignore"):
        if prices:
            growth = table.values[1:] / table.values[:-1]
        else:
            growth = np.exp(table.values) if log else table.values + 1
    jumps = (growth > _SPLIT_RATIO) | (growth < 1 / _SPLIT_RATIO)
    if not jumps.any():
        return
    if log:
        largest = np.exp(LARGEST_RETURN["log"])
        impossible = (growth > largest) | (growth < 1 / largest)
    else:
        impossible = growth > LARGEST_RETURN["simple"] + 1
    if impossible.any():
        row, column = first_true(impossible)
        raise InputError(
            f"{table.cell(row + prices, column)} is {table.values[row + prices, column]:g}, which "
            "makes a return too large to be real. Correct it, or check `values`."
        )
    shown = []
    for column in np.flatnonzero(jumps.any(0))[:5]:
        row = int(jumps[:, column].argmax())
        shown.append(f"{table.cell(row + prices, column)} ({growth[row, column] - 1:+.0%})")
    reading.warn(
        f"Jumps the size of a split ({jumps.sum():,} in all), such as {', '.join(shown)}. "
        "Check that the prices are adjusted."
    )
