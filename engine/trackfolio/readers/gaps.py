"""What is done about missing values. Nothing is, unless it was asked for."""

from dataclasses import replace
from typing import Any

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.readers.gap_plan import Gaps, advice
from trackfolio.readers.names import listed, quote
from trackfolio.readers.report import MAX_LISTED, Reading, Repair
from trackfolio.readers.table import Flags, Table


def settle_gaps(table: Table, reading: Reading) -> Table:
    """The rows from `start` to `end`, after `missing_edges` and `missing` have been applied."""
    options = reading.options
    is_prices = reading.detected.values == "prices"
    first_is_blank = np.isnan(table.values[0]).all() and len(table.values) > 1
    if first_is_blank and not is_prices and not table.declared:
        # Differencing prices leaves this row, and it is no period.
        first = np.arange(len(table.values)) == 0
        _record_periods(table, first & _span(table, reading), reading)
        table = table.rows(np.flatnonzero(~first))
    span = _span(table, reading)
    if np.isnan(table.values.sum()):
        gaps = Gaps(table, span, is_prices)
        plan = gaps.plan(options.missing, options.missing_edges)
        if plan.obstacle:
            remedy, field = advice(gaps, options)
            codes = "".join(f" {code} marks a missing value." for code in reading.codes)
            raise InputError(f"{plan.obstacle}.{codes} {remedy}", field=field)
        for action, cells in plan.steps:
            table = _STEPS[action](table, cells, gaps, reading)
        table = table.without(~plan.columns)
        table = without_periods(table, ~plan.rows, _only_one_side_is_shut(table), reading)
        span = _span(table, reading)
    return table if span.all() else table.rows(np.flatnonzero(span))


def _span(table: Table, reading: Reading) -> Flags:
    """The rows that end a period from `start` to `end`, and the price before the first."""
    start = reading.options.start
    end = reading.options.end
    if not (start or end):
        return np.ones(len(table.labels), bool)
    field = "start" if start else "end"
    if not table.dated:
        raise InputError(f"The data has no dates, so leave out `{field}`.", field=field)
    days = np.array([label[:10] for label in table.labels])
    span = (days >= (start or days[0])) & (days <= (end or days[-1]))
    is_prices = reading.detected.values == "prices"
    if not span[is_prices:].any():
        raise InputError(
            f"No period lies between `start` and `end`: the data runs from {days[0]} to "
            f"{days[-1]}.",
            field=field,
        )
    if is_prices:
        span[max(int(span.argmax()) - 1, 0)] = True
    return np.asarray(span)


def without_periods(table: Table, dropped: Flags, shut: Flags, reading: Reading) -> Table:
    """The table less some rows. With prices, the next return then spans the hole.

    So does the next return of a market that was `shut` in those rows. The returns that the others
    made meanwhile are compounded into it, so that all of a row cover the same time.
    """
    if not dropped.any():
        return table
    kept = np.flatnonzero(~dropped)
    result = table.rows(kept)
    if reading.detected.values == "prices":
        return result
    for row in np.flatnonzero(np.diff(kept) > 1) + 1:
        hole = slice(kept[row - 1] + 1, kept[row])
        if not shut[hole].all():
            continue
        if reading.options.return_type == "log":
            result.values[row] += np.nansum(table.values[hole], axis=0)
        else:
            missed = np.nanprod(1 + table.values[hole], axis=0) - 1
            result.values[row] += missed * (1 + result.values[row])
    return result


def _only_one_side_is_shut(table: Table) -> Flags:
    """The rows in which the benchmark has a value and no asset has, or the other way round."""
    if table.benchmark is None:
        return np.zeros(len(table.values), bool)
    known = ~np.isnan(table.values)
    of_index = known[:, table.benchmark]
    return np.asarray(of_index != (known.sum(1) > of_index))


def _record(table: Table, cells: Flags, action: Any, reading: Reading) -> str:
    """Add a repair for each column with such cells, and name those columns for a warning."""
    counts = cells.sum(0)
    columns = np.flatnonzero(counts)
    for column in columns:
        at = [table.labels[row] for row in np.flatnonzero(cells[:, column])[:MAX_LISTED]]
        name = table.names[column]
        reading.repairs.append(Repair(action=action, asset=name, count=int(counts[column]), at=at))
    names = listed([quote(table.names[column]) for column in columns])
    return f"{names} ({counts.sum():,} missing in all)"


def _record_periods(table: Table, dropped: Flags, reading: Reading) -> None:
    labels = [table.labels[row] for row in np.flatnonzero(dropped)]
    if not labels:
        return
    repair = Repair(action="dropped_periods", asset=None, count=len(labels), at=labels[:MAX_LISTED])
    reading.repairs.append(repair)
    which = listed(labels) if len(labels) <= 5 else f"{len(labels):,}"
    reading.warn(f"Periods with gaps were dropped: {which}.", dates=labels * table.dated)


def _drop_assets(table: Table, cells: Flags, gaps: Gaps, reading: Reading) -> Table:
    reading.warn(
        f"Assets with gaps were dropped: {_record(table, cells, 'dropped_asset', reading)}."
    )
    return table


def _drop_periods(table: Table, cells: Flags, gaps: Gaps, reading: Reading) -> Table:
    _record_periods(table, cells.any(1) & gaps.span, reading)
    return table


def _carry_forward(table: Table, cells: Flags, gaps: Gaps, reading: Reading) -> Table:
    values = table.values.copy()
    if gaps.is_prices:
        for column in np.flatnonzero(cells.any(0)):
            known = np.flatnonzero(~gaps.every[:, column])
            holes = np.flatnonzero(cells[:, column])
            values[holes, column] = values[known[known.searchsorted(holes) - 1], column]
        said = "The last price was carried forward"
    else:
        values[cells] = 0.0
        said = "The price was carried forward, as a return of 0,"
    _warn_of_filling(table, cells, "carried_forward", said, reading)
    return replace(table, values=values, filled=cells)


def _interpolate(table: Table, cells: Flags, gaps: Gaps, reading: Reading) -> Table:
    values = table.values.copy()
    for column in np.flatnonzero(cells.any(0)):
        known = np.flatnonzero(~gaps.every[:, column])
        holes = np.flatnonzero(cells[:, column])
        values[holes, column] = np.interp(holes, known, values[known, column])
    said = f"{str(reading.detected.values).capitalize()} were interpolated"
    _warn_of_filling(table, cells, "interpolated", said, reading)
    return replace(table, values=values, filled=cells)


def _warn_of_filling(table: Table, cells: Flags, action: str, said: str, reading: Reading) -> None:
    # A job learns of the assets' filled values from the market itself.
    reading.tell(f"{said} over the gaps of {_record(table, cells, action, reading)}.")
    if table.benchmark is not None and (rows := np.flatnonzero(cells[:, table.benchmark])).size:
        labels = [table.labels[row] for row in rows]
        message = f"The benchmark was missing, and was filled, at {listed(labels, 5)}."
        reading.warn(message, dates=labels * table.dated)


def _keep(table: Table, cells: Flags, gaps: Gaps, reading: Reading) -> Table:
    names = _record(table, cells, "kept", reading)
    reading.tell(f"Gaps were kept, which only a backtest accepts: {names}.")
    resumed = [table.names[column] for column in np.flatnonzero((cells & ~gaps.edges).any(0))]
    if resumed:
        reading.warn(
            f"{listed([quote(name) for name in resumed])} resumed after a gap, and a backtest "
            "does not see the move across it. It would with `missing=carry_forward`"
            + (" and `missing_edges=keep`." if reading.options.missing_edges is None else "."),
            assets=resumed,
        )
    return table


# Each step gives its account and fills its cells. Rows and columns are dropped once all have run.
_STEPS = {
    "drop_assets": _drop_assets,
    "drop_periods": _drop_periods,
    "carry_forward": _carry_forward,
    "interpolate": _interpolate,
    "keep": _keep,
}
