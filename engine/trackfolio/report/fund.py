"""What a portfolio manager reads first: active weights, risk and orders."""

from collections.abc import Mapping

from trackfolio.model.results import SolveResult
from trackfolio.model.risk.result import RiskResult
from trackfolio.report.blocks import MISSING, Chart, Table, money, percent, shares, table
from trackfolio.report.charts import signed_bars

MOST_BARS = 20


def forecast(risk: RiskResult | None) -> str:
    if risk is None:
        return MISSING
    if risk.interval is None:
        return percent(risk.tracking_error)
    low, high = risk.interval
    return f"{percent(risk.tracking_error)} ({percent(low)} to {percent(high)})"


def active_weights(active: Mapping[str, float] | None) -> Chart | None:
    return signed_bars(active or {}, "Active weights", ".2%", MOST_BARS, "Portfolio minus index.")


def risk_contributions(risk: RiskResult | None) -> Chart | None:
    if risk is None or not risk.tracking_error:
        return None
    note = "All the assets' contributions sum to the forecast tracking error."
    if risk.factor is not None:
        note += f" Factor risk is {percent(risk.factor)} and specific {percent(risk.specific)}."
    return signed_bars(risk.contributions or {}, "Risk contributions", ".3%", MOST_BARS, note)


def factor_exposures(risk: RiskResult | None) -> Chart | None:
    exposures = risk.exposures if risk else None
    return signed_bars(exposures or {}, "Active factor exposures", ".3~g", MOST_BARS)


def orders(result: SolveResult) -> Table | None:
    """In shares where prices are known, and otherwise in weights."""
    listed = result.orders or (result.lots.orders if result.lots else None)
    if listed is None:
        rows = (
            [trade.asset, *(percent(x, 3) for x in (trade.before, trade.after, trade.change))]
            for trade in sorted(result.trades or [], key=lambda trade: trade.change)
        )
        return table("Orders", ["Asset", "Before", "After", "Trade"], rows)
    rows = (
        [o.asset, o.side, shares(o.quantity), *map(money, (o.price, o.value, o.cost))]
        for o in listed
    )
    books = result.account or result.lots
    note = f"Costs are {money(books.cost)}, and {money(books.cash)} stays in cash." if books else ""
    columns = ["Asset", "Side", "Shares", "Price", "Value", "Cost"]
    return table("Orders", columns, rows, text=(0, 1), note=note)
