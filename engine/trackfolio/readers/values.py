"""Tell prices from returns, and fractions from percentages. What is unclear is refused."""

from dataclasses import replace
from datetime import date

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.readers.names import listed, quote
from trackfolio.readers.options import Values
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Floats, Source, Table, first_true

# The median size of a return as a fraction is about 0.01 a day for shares, 0.03 a day for
# crypto-currencies and 0.06 a month. Written as percentages, all are well above these bounds.
_LARGEST_USUAL_RETURN = 0.2
_LARGEST_USUAL_DAILY_RETURN = 0.06
_ENOUGH_ROWS = 20
_MISSING_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)
# In per cent these could be real.
_CRSP_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0)


def settle_values(sources: list[Source]) -> list[Source]:
    """The tables as prices if all of them are, and otherwise as returns in fractions."""
    sources = [Source(_without_codes(*source), source.reading) for source in sources]
    kinds = _kinds(sources)
    settled = []
    for (table, reading), kind in zip(sources, kinds, strict=True):
        with reading.named_in_errors():
            if kind == "returns":
                table = _as_fractions(table, reading)
            else:
                _check_prices(table, reading)
                if "returns" in kinds:
                    table = _returns_of(table, reading)
        reading.detected.values = "returns" if "returns" in kinds else "prices"
        settled.append(Source(table, reading))
    return settled


def _without_codes(table: Table, reading: Reading) -> Table:
    """The table with gaps in place of the numbers that stand for one."""
    with reading.named_in_errors():
        _refuse(table, np.isinf(table.values), "every value must be finite")
    codes = _MISSING_CODES if reading.options.unit == "percent" else _MISSING_CODES + _CRSP_CODES
    if np.fmin.reduce(table.values, axis=None) <= max(codes):
        is_code = np.isin(table.values, codes)
        if met := [f"{code:g}" for code in np.unique(table.values[is_code])]:
            reading.codes += [code for code in met if code not in reading.codes]
            reading.tell(f"Codes for a missing value were read as gaps: {', '.join(met)}.")
            table = replace(table, values=np.where(is_code, np.nan, table.values))
    if not reading.several and np.isnan(np.fmax.reduce(table.values, axis=None)):
        raise InputError("The table holds only gaps, and no number.")
    return table


def _kinds(sources: list[Source]) -> list[Values]:
    """What each table holds. One that does not show it is taken to be like the others."""
    shown = [_shown(*source) for source in sources]
    if sources[0].reading.options.unit and not sources[0].reading.options.values:
        # It is said of returns, beside which an index may still come as levels.
        if len(sources) == 1 or set(shown) == {"prices"}:
            return ["returns"] * len(sources)
        return [kind or "returns" for kind in shown]
    known = {kind for kind in shown if kind}
    kinds = []
    for (table, reading), kind in zip(sources, shown, strict=True):
        level = _median(np.abs(_sample(table.values)))
        if kind is None and known != {"prices" if level > 0.1 else "returns"}:
            with reading.named_in_errors():
                raise _unclear(table, level)
        kinds.append(kind or next(iter(known)))
    return kinds


def _shown(table: Table, reading: Reading) -> Values | None:
    if reading.options.values:
        return reading.options.values
    return "returns" if table.percent is not None else table.hint or _guess(table)


def _unclear(table: Table, level: float) -> InputError:
    if np.fmin.reduce(table.values, axis=None) <= 0:
        remedy = "Set `values` to returns if they are; a price must be positive."
    elif level > _LARGEST_USUAL_DAILY_RETURN:
        remedy = "Set `values` to prices, or for returns `unit` to fraction, percent or gross."
    else:
        remedy = "Set `values` to prices or returns."
    message = f"The numbers, typically {level:.4g}, may be prices or returns. {remedy}"
    return InputError(message, field="values")


def _check_prices(table: Table, reading: Reading) -> None:
    if table.percent is not None or (reading.options.unit and reading.options.values):
        raise InputError(
            "Prices have no percent signs and no `unit`. If these are returns, leave out `values`.",
            field="values",
        )
    _refuse(
        table, table.values <= 0, "a price must be positive. Leave the cell empty to mark a gap"
    )


def _returns_of(table: Table, reading: Reading) -> Table:
    """The returns of prices that are to be joined with returns. A blank row is a holiday."""
    table = table.rows(np.flatnonzero(~np.isnan(table.values).all(1)))
    if len(table.labels) < 2:
        raise InputError("One row of prices makes no return. Send two or more.")
    with np.errstate(all="ignore"):
        growth = table.values[1:] / table.values[:-1]
        returns = np.log(growth) if reading.options.return_type == "log" else growth - 1
    return replace(table, values=returns, labels=table.labels[1:])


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


def _guess(table: Table) -> Values | None:
    sample = _sample(table.values)
    known = sample[~np.isnan(sample)]
    if not known.size:
        return None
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
    return "returns" if _is_gross(table) else None


def _is_gross(table: Table) -> bool:
    """Gross returns fall on both sides of 1, each further from the one before than from 1.

    Prices that were rebased to 1 start there, and then wander off.
    """
    excess = _sample(table.values) - 1
    if len(excess) < 3 or not np.nan_to_num(table.values[0] - 1).any():
        return False
    straddles = ((excess > 0).any(0) & (excess < 0).any(0)).mean() > 0.7
    size = _median(np.abs(excess))
    is_positive = not (table.values < 0).any()
    return bool(
        is_positive and straddles and size < min(_median(np.abs(np.diff(excess, axis=0))), 0.2)
    )


def _as_fractions(table: Table, reading: Reading) -> Table:
    unit = reading.options.unit
    marked = np.zeros(len(table.names), bool) if table.percent is None else table.percent
    if unit is None and not table.declared and not marked.any() and _is_gross(table):
        unit = "gross"
        reading.warn("The numbers lie around 1, and were read as gross returns: 1.01 for 1%.")
    reading.detected.unit = unit or ("percent" if marked.any() else "fraction")
    if unit == "gross":
        _refuse(table, table.values < 0, "a gross return cannot be negative", "unit")
        is_log = reading.options.return_type == "log"
        with np.errstate(divide="ignore"):
            table = replace(table, values=np.log(table.values) if is_log else table.values - 1)
    elif unit == "percent":
        table = replace(table, values=table.values / np.where(marked, 1, 100))
    elif unit is None and not table.declared and not marked.all():
        _question_size(table, marked, reading)
    if reading.options.return_type != "log":
        rule = "a simple return cannot be below -1"
        if unit is None and not marked.all() and np.fmin.reduce(table.values, axis=None) >= -100:
            rule += ". If these are percentages, set `unit` to percent"
        _refuse(table, table.values < -1, rule, "unit")
    return table


def _question_size(table: Table, marked: np.ndarray, reading: Reading) -> None:
    if len(table.values) >= 3:
        levels = np.flatnonzero(np.fmin.reduce(table.values) > 0.5)
        if 0 < len(levels) < len(table.names) and _usual(table.values[:, ~marked]) < 0.2:
            raise InputError(
                f"The table holds returns, but {listed([quote(table.names[i]) for i in levels])} "
                "looks like prices. Send the prices as a file or a sheet of their own. If they are "
                "returns, `unit` says in what.",
                field="unit",
            )
    usual = _usual(table.values[:, ~marked] if marked.any() else table.values)
    bound = _LARGEST_USUAL_DAILY_RETURN if _is_daily(table) else _LARGEST_USUAL_RETURN
    if usual > bound:
        least = np.fmin.reduce(table.values, axis=None)
        if least < -100:
            raise InputError(f"The numbers, down to {least:g}, are neither prices nor returns.")
        remedy = "Set `unit` to percent if 1 means 1%"
        if least >= -1 or reading.options.return_type == "log":
            remedy += ", or to fraction if it means 100%"
        if least > 0:
            verb = "change" if reading.options.values else "set"
            remedy += f". If they are prices, {verb} `values` to prices"
        message = f"The returns, typically {usual:.3g} in size, look like percentages. {remedy}."
        raise InputError(message, field="unit")
    if len(table.values) >= _ENOUGH_ROWS:
        recent = np.abs(table.values[-250:])
        large = 2 * (recent > max(bound, 15 * usual)).sum(0) > (recent > 0).sum(0)
        odd = np.flatnonzero(large & ~marked & ((recent > 0).sum(0) >= _ENOUGH_ROWS // 2))
        if len(odd):
            raise InputError(
                f"{listed([quote(table.names[i]) for i in odd])} looks like percentages, and the "
                "other columns like fractions. Write all one way. If they are, `unit` says which.",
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
