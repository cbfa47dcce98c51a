"""What is done about missing values. Nothing is, unless it was asked for."""

from dataclasses import replace
from typing import Any

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.readers.report import MAX_LISTED, Reading, Repair, listed, quote
from trackfolio.readers.table import Flags, Table, first_true


def settle_gaps(table: Table, reading: Reading) -> Table:
    """Apply `missing_edges` to late listings and delistings, then `missing` to what is left."""
    if not np.isnan(table.values.sum()):
        return table
    options = reading.options
    first_is_blank = np.isnan(table.values[0]).all() and len(table.values) > 1
    if first_is_blank and reading.detected.values == "returns" and not table.declared:
        # Differencing prices leaves this row, and it is no period.
        table = _drop_periods(table, np.arange(len(table.values))[:, None] == 0, reading)
    if options.missing_edges is not None:
        table = _STEPS[options.missing_edges](table, _edges(table), reading)
    gaps = np.isnan(table.values)
    if options.missing_edges == "keep":
        gaps &= ~_edges(table)
    return _STEPS[options.missing](table, gaps, reading) if gaps.any() else table


def _edges(table: Table) -> Flags:
    gaps = np.isnan(table.values)
    before = np.logical_and.accumulate(gaps)
    return np.asarray(before | np.logical_and.accumulate(gaps[::-1])[::-1])


def _refuse(table: Table, gaps: Flags, reading: Reading) -> Table:
    row, column = first_true(gaps)
    count = int(gaps.sum())
    more = f", the first of {count:,} gaps" if count > 1 else ""
    raise InputError(
        f"{table.names[column]!r} has no value at {table.labels[row]}{more}. Set `missing` to "
        "drop_assets, drop_periods, carry_forward, interpolate, or keep (for a backtest).",
        field="missing",
    )


def _require_benchmark(table: Table, gaps: Flags) -> None:
    if table.benchmark is not None and gaps[:, table.benchmark].any():
        row = int(gaps[:, table.benchmark].argmax())
        raise InputError(
            f"The benchmark {table.names[table.benchmark]!r} has no value at {table.labels[row]}, "
            "and it can neither be dropped nor keep gaps. Set `missing` to drop_periods, "
            "carry_forward or interpolate; `missing_edges` can then drop or keep late listings.",
            field="missing",
        )


def _record(table: Table, gaps: Flags, action: Any, said: str, reading: Reading) -> None:
    counts = gaps.sum(0)
    columns = np.flatnonzero(counts)
    for column in columns:
        at = [table.labels[row] for row in np.flatnonzero(gaps[:, column])[:MAX_LISTED]]
        name = table.names[column]
        reading.repairs.append(Repair(action=action, asset=name, count=int(counts[column]), at=at))
    if len(columns):
        names = listed([quote(table.names[column]) for column in columns])
        reading.warn(f"{said}: {names} ({counts.sum():,} missing in all).")


def _drop_assets(table: Table, gaps: Flags, reading: Reading) -> Table:
    _require_benchmark(table, gaps)
    dropped = np.asarray(gaps.any(0))
    if (~dropped).sum() <= (table.benchmark is not None):
        raise InputError("Every asset has a gap, so dropping them leaves none.", field="missing")
    _record(table, gaps, "dropped_asset", "Assets with gaps were dropped", reading)
    return table.without(dropped)


def _drop_periods(table: Table, gaps: Flags, reading: Reading) -> Table:
    """Prices are dropped before they become returns, so the next return spans the hole."""
    dropped = gaps.any(1)
    if not dropped.any():
        return table
    if (~dropped).sum() <= (reading.detected.values == "prices"):
        worst = int(gaps.sum(0).argmax())
        raise InputError(
            f"Dropping the periods with gaps leaves none; {table.names[worst]!r} has the most "
            "gaps. Set `missing_edges` to drop_assets, or choose another `missing`.",
            field="missing",
        )
    at = [table.labels[row] for row in np.flatnonzero(dropped)[:MAX_LISTED]]
    count = int(dropped.sum())
    reading.repairs.append(Repair(action="dropped_periods", asset=None, count=count, at=at))
    reading.warn(
        f"Periods with gaps were dropped: {listed(at, 5) if count <= 5 else f'{count:,}'}."
    )
    return table.rows(np.flatnonzero(~dropped))


def _require_neighbours(table: Table, lacking: Flags, need: str) -> None:
    if lacking.any():
        row, column = first_true(lacking)
        raise InputError(
            f"{table.names[column]!r} has no value at {table.labels[row]}, and {need}. Set "
            "`missing_edges` to drop_assets, drop_periods, or keep (for a backtest).",
            field="missing_edges",
        )


def _carry_forward(table: Table, gaps: Flags, reading: Reading) -> Table:
    unlisted = gaps & np.logical_and.accumulate(np.isnan(table.values))
    _require_neighbours(table, unlisted, "none before it to carry forward")
    values = table.values.copy()
    if reading.detected.values == "returns":
        values[gaps] = 0.0
        said = "The price was carried forward, as a return of 0, over the gaps of"
    else:
        for row in np.flatnonzero(gaps.any(1)):
            np.copyto(values[row], values[row - 1], where=gaps[row])
        said = "The last price was carried forward over the gaps of"
    _record(table, gaps, "carried_forward", said, reading)
    return replace(table, values=values)


def _interpolate(table: Table, gaps: Flags, reading: Reading) -> Table:
    _require_neighbours(table, gaps & _edges(table), "none on one side to interpolate from")
    values = table.values.copy()
    for column in np.flatnonzero(gaps.any(0)):
        known, holes = np.flatnonzero(~np.isnan(values[:, column])), np.flatnonzero(gaps[:, column])
        values[holes, column] = np.interp(holes, known, values[known, column])
    said = f"{str(reading.detected.values).capitalize()} were interpolated over the gaps of"
    _record(table, gaps, "interpolated", said, reading)
    return replace(table, values=values)


def _keep(table: Table, gaps: Flags, reading: Reading) -> Table:
    _require_benchmark(table, gaps)
    _record(table, gaps, "kept", "Gaps were kept, which only a backtest accepts", reading)
    inner = np.flatnonzero((gaps & ~_edges(table)).any(0))
    if len(inner):
        reading.warn(
            f"{listed([quote(table.names[column]) for column in inner])} resumed after a gap, and "
            "a backtest does not see the move across it. To count it, use `missing=carry_forward` "
            "with `missing_edges=keep`."
        )
    return table


_STEPS = {
    "error": _refuse,
    "drop_assets": _drop_assets,
    "drop_periods": _drop_periods,
    "carry_forward": _carry_forward,
    "interpolate": _interpolate,
    "keep": _keep,
}
