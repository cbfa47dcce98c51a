"""The frozen record that stands between data preparation and optimisation."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from trackfolio.data.arrays import Flags, Floats
from trackfolio.data.errors import InputError
from trackfolio.data.frames import is_frame
from trackfolio.data.matrix import build_matrix

ReturnType = Literal["simple", "log"]

# Beyond this a figure is a price or an error code, and sums of powers could overflow.
LARGEST_RETURN = {"simple": 1e4, "log": 20.0}
# Published weights are rounded, which over thousands of members adds up.
LARGEST_INDEX_TOTAL = 1.05


@dataclass(frozen=True)
class Note:
    """What a reader knows and the numbers cannot show, such as that an asset was dropped."""

    text: str
    assets: tuple[str, ...] = ()
    """The assets that it concerns; all if there is none."""
    dates: tuple[str, ...] = ()
    """The ends of the periods that it concerns; all if there is none."""

    def concerns(self, market: "Market") -> bool:
        if self.assets and market.position.keys().isdisjoint(self.assets):
            return False
        return not self.dates or not set(self.dates).isdisjoint(market.dates or ())


@dataclass(frozen=True, eq=False)
class Market:
    """Returns of named assets: periods x assets, oldest first. Make one with `build_market`.

    NaN marks a gap, which only a backtest accepts. `dates` holds the end of each period.
    """

    assets: tuple[str, ...]
    returns: Floats
    benchmark: Floats | None = None
    return_type: ReturnType = "simple"
    dates: tuple[str, ...] | None = None
    # Assets of a wider universe that cannot be bought now. A request may still name them.
    absent: frozenset[str] = frozenset()
    # Periods x assets: the index's weights as known at the end of each period, 0 for a non-member.
    # A row sums to less than 1 where members are not among the assets, and to 0 if none was known.
    benchmark_weights: Floats | None = None
    # Periods x assets: where the price at the end of the period was missing, and was filled.
    filled: Flags | None = None
    notes: tuple[Note, ...] = ()

    @property
    def periods(self) -> int:
        return len(self.returns)

    @cached_property
    def position(self) -> dict[str, int]:
        """Each asset's column."""
        return {name: column for column, name in enumerate(self.assets)}

    def window(self, start: int | None, stop: int | None) -> "Market":
        """The periods from `start` up to, and not including, `stop`."""
        rows = slice(start, stop)
        return replace(
            self,
            returns=self.returns[rows],
            benchmark=_rows(self.benchmark, rows),
            dates=_rows(self.dates, rows),
            benchmark_weights=_rows(self.benchmark_weights, rows),
            filled=_rows(self.filled, rows),
        )

    def subset(self, assets: Sequence[str]) -> "Market":
        """The named assets alone, in the order given."""
        columns = [self.position[name] for name in assets]
        return replace(
            self,
            assets=tuple(assets),
            returns=_columns(self.returns, columns),
            benchmark_weights=_columns(self.benchmark_weights, columns),
            filled=_columns(self.filled, columns),
        )

    def require_complete(self) -> None:
        """Refuse a market with gaps, naming the first."""
        if np.isnan(self.returns.sum()):
            row, column = np.argwhere(np.isnan(self.returns))[0]
            when = self.dates[row] if self.dates else f"row {row}"
            raise InputError(
                f"asset {self.assets[column]!r} has no return at {when}. Only a backtest accepts "
                "gaps: choose another span or other assets, or fill the gaps on upload",
                "data",
            )


def _rows(series: Any, rows: slice) -> Any:
    return None if series is None else series[rows]


def _columns(table: Any, columns: list[int]) -> Any:
    return None if table is None else table.take(columns, axis=1)


def build_market(
    *,
    assets: Sequence[str] | None = None,
    returns: Any = None,
    prices: Any = None,
    benchmark: Any = None,
    dates: Sequence[str] | None = None,
    return_type: ReturnType = "simple",
    allow_gaps: bool = False,
    benchmark_weights: Any = None,
) -> Market:
    """Check lists, arrays or a frame of returns, or of prices, and make a market of them.

    A frame brings its own names and dates, and a Series as `benchmark` is aligned with them.
    `benchmark_weights` has the shape of the returns or prices: the index's weights at each row.
    """
    if (returns is None) == (prices is None):
        raise InputError("give either data.returns or data.prices, and not both", "data")
    field = "data.returns" if prices is None else "data.prices"
    rows = returns if prices is None else prices
    if is_frame(rows):
        if benchmark_weights is not None:
            message = "with a frame, give benchmark_weights to load_market or to track"
            raise InputError(message, "data.benchmark_weights")
        matrix = build_matrix(rows, benchmark, assets, dates, prices is not None)
        rows = np.array(matrix.rows, float)
        assets = matrix.assets
        dates = matrix.dates
        benchmark = matrix.benchmark
    table = _table(rows, field)
    names = _names(assets, table.shape[1], field)
    index = None if benchmark is None else np.array(benchmark, float, ndmin=1)
    for name, series in (("benchmark", index), ("dates", dates)):
        if series is not None and (len(series) != len(table) or getattr(series, "ndim", 1) != 1):
            raise InputError(
                f"data.{name} has {len(series)} values but {field} has {len(table)} rows; "
                "give one for each row",
                f"data.{name}",
            )
    weights = None
    if benchmark_weights is not None:
        weights = _weights_like(table, benchmark_weights, names, field)[prices is not None :]
    convert = _checked_returns if prices is None else _returns_of_prices
    table = convert(table, names, field, return_type, allow_gaps)
    if index is not None:
        index = convert(index[:, None], ("benchmark",), "data.benchmark", return_type, False)[:, 0]
    ends = None if dates is None else checked_dates(dates)[len(dates) - len(table) :]
    table = np.ascontiguousarray(table)
    return Market(names, table, index, return_type, ends, benchmark_weights=weights)


def iso_stamps(moments: Sequence[datetime]) -> list[str]:
    """Dates as a market holds them, which sort as text: with a time only if a day has several.

    A day is the local one, so that a close in Tokyo stays on its date. Times are given in UTC.
    """
    days = [moment.date() for moment in moments]
    times = [m.astimezone(UTC).replace(tzinfo=None) if m.tzinfo else m for m in moments]
    return [stamp.isoformat() for stamp in (times if len(set(times)) > len(set(days)) else days)]


def checked_dates(dates: Sequence[str], field: str = "data.dates") -> tuple[str, ...]:
    """ISO dates that run oldest first, as a market holds them."""
    moments = []
    for row, text in enumerate(dates):
        try:
            moment = datetime.fromisoformat(f"{text}-01" if len(text) == 7 else text)
        except ValueError:
            moment = datetime.min
        if not 1 < moment.year < 9999:
            raise InputError(
                f"{field} row {row} is {text[:40]!r}: write dates as 2024-01-31", field
            )
        moments.append(moment)
    stamps = iso_stamps(moments)
    for row, (before, after) in enumerate(pairwise(stamps), 1):
        if after < before:
            raise InputError(
                f"{field} row {row} is {after}, after a row of {before}: put the oldest first",
                field,
            )
    return tuple(stamps)


def checked_weights(table: Floats, names: Sequence[str], labels: Sequence[str]) -> Floats:
    """Rows of an index's weights, with 0 for NaN. `labels` is what a message calls each row."""
    field = "data.benchmark_weights"
    table = np.where(np.isnan(table), 0.0, table)
    if (table < 0).any():
        row, column = np.argwhere(table < 0)[0]
        raise InputError(f"{field} of {names[column]!r} is negative at {labels[row]}", field)
    totals = table.sum(axis=1)
    if not 0 < totals.max() <= LARGEST_INDEX_TOTAL:
        raise InputError(
            f"{field} sum to {totals.max():.6g} at {labels[totals.argmax()]}; give fractions of "
            "the index, which sum to 1",
            field,
        )
    return table


def _weights_like(table: Floats, rows: Any, names: Sequence[str], table_field: str) -> Floats:
    field = "data.benchmark_weights"
    weights = _table(rows, field)
    if weights.shape != table.shape:
        raise InputError(
            f"{field} has the shape {weights.shape} but {table_field} has {table.shape}; give a "
            "weight for each row and asset",
            field,
        )
    return checked_weights(weights, names, [f"row {row}" for row in range(len(weights))])


def _table(rows: Any, field: str) -> Floats:
    if not isinstance(rows, np.ndarray):
        for number, row in enumerate(rows):
            if len(row) != len(rows[0]):
                raise InputError(
                    f"{field} is ragged: row {number} has {len(row)} values and row 0 has "
                    f"{len(rows[0])}",
                    field,
                )
    table = np.asarray(rows, float)
    if table.ndim != 2 or not table.size:
        raise InputError(f"{field} needs at least one row, with one value for each asset", field)
    return table


def _names(assets: Sequence[str] | None, columns: int, field: str) -> tuple[str, ...]:
    if assets is None:
        return tuple(f"S{number}" for number in range(1, columns + 1))
    if len(assets) != columns:
        raise InputError(
            f"data.assets has {len(assets)} names but the rows of {field} have {columns} values",
            "data.assets",
        )
    for name, count in Counter(assets).items():
        if count > 1:
            raise InputError(f"data.assets repeats {name!r}; name each asset once", "data.assets")
    return tuple(assets)


def _refuse(bad: Any, table: Floats, names: Sequence[str], field: str, rule: str) -> None:
    if bad.any():
        row, column = np.argwhere(bad)[0]
        value = "NaN or null" if np.isnan(table[row, column]) else f"{table[row, column]:g}"
        raise InputError(f"{field} row {row}, {names[column]!r} is {value}: {rule}", field)


def _require_finite(table: Floats, names: Sequence[str], field: str, allow_gaps: bool) -> None:
    bad = np.isinf(table) if allow_gaps else ~np.isfinite(table)
    _refuse(bad, table, names, field, "every value must be a finite number")


def _too_large(returns: Floats, kind: ReturnType) -> Flags:
    return (returns > LARGEST_RETURN[kind]) | (returns < -LARGEST_RETURN[kind])


def _checked_returns(
    table: Floats, names: Sequence[str], field: str, kind: ReturnType, allow_gaps: bool
) -> Floats:
    _require_finite(table, names, field, allow_gaps)
    if kind == "simple":
        rule = "a simple return cannot be below -1; write 1% as 0.01"
        _refuse(table < -1, table, names, field, rule)
    rule = f"too large for a {kind} return; send prices as data.prices"
    _refuse(_too_large(table, kind), table, names, field, rule)
    return table


def _returns_of_prices(
    table: Floats, names: Sequence[str], field: str, kind: ReturnType, allow_gaps: bool
) -> Floats:
    _require_finite(table, names, field, allow_gaps)
    _refuse(table <= 0, table, names, field, "a price must be positive")
    if len(table) < 2:
        raise InputError(f"{field} needs at least two rows to make one return", field)
    with np.errstate(over="ignore", divide="ignore"):
        growth = table[1:] / table[:-1]
        # In place, since the table may be hundreds of megabytes.
        returns = np.subtract(growth, 1, growth) if kind == "simple" else np.log(growth, growth)
    rule = "the move from the row before is too large to be a price change"
    _refuse(_too_large(returns, kind), table[1:], names, field, rule)
    return returns
