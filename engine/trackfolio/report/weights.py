"""A job's portfolios as CSV: `asset` and `weight`, then the columns that its kind adds."""

import csv
import io
import re
from collections.abc import Iterator

from pydantic import BaseModel

from trackfolio.model.results import SolveResult
from trackfolio.studies.results import BacktestResult, CompareResult, FrontierResult, StressResult

Row = dict[str, str | float]

_MONTH = (
    "(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    "|oct(ober)?|nov(ember)?|dec(ember)?)"
)
# What a spreadsheet would run as a formula, or show as another value than was written.
_NOT_KEPT_AS_TEXT = re.compile(
    rf"""\s*(
        [=+\-@'\uff1d\uff0b\uff0d\uff20].* | [\t\r\n].*
        | (?![1-9]\d{{0,10}}$) [$(.]?\d[\d\s.,/:%)-]* (e[+-]?\d+|[ap]m)?
        | true | false | \#.* | {_MONTH}[\s/-]?\d+ | \d+[\s/-]?{_MONTH}
    )""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)


def weights_csv(result: BaseModel) -> bytes | None:
    """None if the job has no portfolio."""
    rows = _rows(result)
    if (first := next(rows, None)) is None:
        return None
    text = io.StringIO()
    plain, quoted = csv.writer(text), csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    plain.writerow(first)
    for row in (first, *rows):
        # Where the list separator is a semicolon or a tab, an unquoted name would be cut there.
        cut = any(isinstance(cell, str) and re.search("[;\t]", cell) for cell in row.values())
        (quoted if cut else plain).writerow(row.values())
    # Excel needs the byte order mark to read UTF-8, and other programs are better off without.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def as_text(name: str) -> str:
    """A leading apostrophe keeps a name as text. Dropping one always gives the name back."""
    return f"'{name}" if _NOT_KEPT_AS_TEXT.fullmatch(name) else name


def _rows(result: BaseModel) -> Iterator[Row]:
    match result:
        case SolveResult():
            yield from _solve(result)
        case BacktestResult():
            for number, window in enumerate(result.windows, 1):
                start: Row = {"row": window.hold.rows[0], "date": window.hold.start or ""}
                yield from _portfolio(window.weights, {"window": number, **start})
        case FrontierResult():
            for point in result.points:
                value = int(point.value) if result.parameter == "max_assets" else point.value
                yield from _portfolio(point.weights, {result.parameter: value})
        case CompareResult():
            for row in result.rows:
                yield from _portfolio(row.weights, {"model": as_text(row.name)})
        case StressResult():
            yield from _portfolio(result.weights, {})


def _portfolio(weights: dict[str, float], shared: Row) -> Iterator[Row]:
    for name, weight in weights.items():
        yield {"asset": as_text(name), "weight": weight, **shared}


def _solve(result: SolveResult) -> Iterator[Row]:
    """With trades, an asset that is sold in full has a row too."""
    changes = {trade.asset: trade.change for trade in result.trades or []}
    for name in result.weights | changes:
        row: Row = {"asset": as_text(name), "weight": result.weights.get(name, 0.0)}
        if result.trades is not None:
            row["trade"] = changes.get(name, 0.0)
        if result.lots:
            row["quantity"] = result.lots.quantities.get(name, 0)
        yield row
