"""Tell prices from returns, and fractions from percentages. What is unclear is refused."""

from dataclasses import replace
from datetime import date

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.readers.options import Values
from trackfolio.readers.report import Reading, listed, quote
from trackfolio.readers.table import Floats, Table, first_true

# The median size of a return as a fraction is about 0.01 a day for shares, 0.03 a day for
# crypto-currencies and 0.06 a month. Written as percentages, all are well above these bounds.
_LARGEST_USUAL_RETURN = 0.2
_LARGEST_USUAL_DAILY_RETURN = 0.06
_ENOUGH_ROWS = 20


def settle_values(table: Table, reading: Reading) -> Table:
    """Decide what the numbers are, make returns fractions, and refuse impossible values."""
    options = reading.options
    _refuse(table, np.isinf(table.values), "every value must be finite")
    if np.isnan(np.fmax.reduce(table.values, axis=None)):
        raise InputError("The table holds only gaps, and no number.")
    said_percent = table.percent is not None or options.unit is not None
    values = options.values or ("returns" if said_percent else table.hint or _guess(table))
    reading.detected.values = values
    if values == "returns":
        return _as_fractions(table, reading)
    if said_percent:
        raise InputError(
            "Prices have no percent signs and no `unit`. Set `values` to returns if they are.",
            field="values",
        )
    _refuse(
        table,
        table.values <= 0,
        "a price must be positive. Leave the cell empty to mark a gap, or set `values` to returns",
    )
    return table


def _refuse(table: Table, bad: np.ndarray, rule: str, field: str | None = None) -> None:
    if bad.any():
        row, column = first_true(bad)
        value = table.values[row, column]
        raise InputError(f"{table.cell(row, column)} is {value:g}: {rule}.", field=field)


def _sample(values: Floats) -> Floats:
    """Consecutive rows of columns spread over a table, few enough to take medians of."""
    rows = values[-4000:]
    sample = rows[:, :: max(rows.size // 200_000, 1)]
    return sample if not np.isnan(sample).all() else values


def _median(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else 0.0


def _guess(table: Table) -> Values:
    sample = _sample(table.values)
    known = sample[~np.isnan(sample)]
    negative = np.mean(known < 0)
    if negative >= 0.1 or (negative > 0 and np.abs(known).max() < 1):
        return "returns"
    # Prices stay near the price before; returns, gross or in percent, do not.
    with np.errstate(all="ignore"):
        logs = np.log(np.where(sample > 0, sample, np.nan))
    step = _median(np.abs(np.diff(logs, axis=0)))
    level = _median(known[known > 0])
    near_one = _median(np.abs(logs)) < 0.2
    if step < 0.3 and level >= 1 and not near_one:
        return "prices"
    lag = len(logs) // 3
    if len(logs) >= _ENOUGH_ROWS and level > 0.1:
        drift = _median(np.abs(logs[lag:] - logs[:-lag]))
        if step < 0.3 and drift > 1.8 * step:
            return "prices"
    raise InputError(
        f"The numbers, typically {level:.4g}, may be prices or returns. Set `values` to prices or "
        "returns. A gain of 1% is a return of 0.01, not 1.01.",
        field="values",
    )


def _as_fractions(table: Table, reading: Reading) -> Table:
    unit = reading.options.unit
    marked = np.zeros(len(table.names), bool) if table.percent is None else table.percent
    reading.detected.unit = unit or ("percent" if marked.any() else "fraction")
    if unit == "percent":
        table = replace(table, values=table.values / np.where(marked, 1, 100))
    elif unit is None and not table.declared and not marked.all():
        _question_size(table, marked, reading)
    if reading.options.return_type != "log":
        rule = "a simple return cannot be below -1. If these are percentages, set `unit` to percent"
        _refuse(table, table.values < -1, rule, "unit")
    return table


def _question_size(table: Table, marked: np.ndarray, reading: Reading) -> None:
    if len(table.values) >= 3:
        levels = np.flatnonzero(np.fmin.reduce(table.values) > 0.5)
        if 0 < len(levels) < len(table.names) and _usual(table.values[:, ~marked]) < 0.2:
            raise InputError(
                f"The table holds returns, but {listed([quote(table.names[i]) for i in levels])} "
                "looks like prices. Make all columns one kind, or if they are returns set `unit`.",
                field="unit",
            )
    usual = _usual(table.values[:, ~marked] if marked.any() else table.values)
    bound = _LARGEST_USUAL_DAILY_RETURN if _is_daily(table) else _LARGEST_USUAL_RETURN
    if usual > bound:
        raise InputError(
            f"The returns, typically {usual:.3g} in size, look like percentages. Set `unit` to "
            "percent if 1 means 1%, or to fraction if it means 100%. If they are prices, set "
            "`values`.",
            field="unit",
        )
    if len(table.values) >= _ENOUGH_ROWS:
        recent = np.abs(table.values[-250:])
        large = 2 * (recent > max(bound, 15 * usual)).sum(0) > (recent > 0).sum(0)
        odd = np.flatnonzero(large & ~marked & ((recent > 0).sum(0) >= _ENOUGH_ROWS // 2))
        if len(odd):
            raise InputError(
                f"{listed([quote(table.names[i]) for i in odd])} looks like percentages, and the "
                "other columns like fractions. Write all one way, or if they are, set `unit`.",
                field="unit",
            )


def _usual(returns: Floats) -> float:
    sizes = np.abs(_sample(returns))
    return _median(sizes[sizes > 0])


def _is_daily(table: Table) -> bool:
    if not table.dated or len(table.labels) < _ENOUGH_ROWS:
        return False
    first, last = (date.fromisoformat(table.labels[row][:10]) for row in (0, -1))
    return (last - first).days < 3 * len(table.labels)
