"""The trades that lead from the holdings to a solve's portfolio, as CSV."""

from trackfolio.model.results import SolveResult
from trackfolio.report.spreadsheet import Row, as_text, csv_file

IN_MONEY = ("quantity", "price", "value", "cost")
COLUMNS = ("asset", "side", *IN_MONEY, "weight_before", "weight_after", "weight_change")


def orders_csv(result: SolveResult) -> bytes | None:
    """A row for each trade, sales first. None if the request gave nothing to trade from.

    Shares and money are left empty where the request had weights alone.
    """
    orders = result.orders
    if orders is None and result.lots is not None:  # as the first release stored them
        orders = result.lots.orders
    if orders is None and result.trades is None:
        return None
    trades = {trade.asset: trade for trade in result.trades or []}
    rows: dict[str, Row]
    if orders is None:
        rows = {name: {"side": "buy" if trades[name].change > 0 else "sell"} for name in trades}
    else:
        rows = {order.asset: order.model_dump(include={"side", *IN_MONEY}) for order in orders}
    for name, row in rows.items():
        # Without `holdings`, lots are bought from cash and the result lists no trades.
        before = trades[name].before if name in trades else 0.0
        after = result.weights.get(name, 0.0)
        row["asset"] = as_text(name)
        row |= {"weight_before": before, "weight_after": after, "weight_change": after - before}
    return csv_file(COLUMNS, sorted(rows.values(), key=lambda row: row["side"] != "sell"))
