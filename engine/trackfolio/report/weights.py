"""A job's portfolios as CSV: `asset` and `weight`, then the columns that its kind adds."""

from collections.abc import Iterator

from pydantic import BaseModel

from trackfolio.model.results import SolveResult
from trackfolio.report.spreadsheet import Row, as_text, csv_file
from trackfolio.studies.frontier import COUNTS
from trackfolio.studies.results import BacktestResult, CompareResult, FrontierResult, StressResult


def weights_csv(result: BaseModel) -> bytes | None:
    """None if the job has no portfolio."""
    rows = list(_rows(result))
    return csv_file(rows[0], rows) if rows else None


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
                value = int(point.value) if result.parameter in COUNTS else point.value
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
        if books := result.lots or result.account:
            row["quantity"] = books.quantities.get(name, 0)
        yield row
