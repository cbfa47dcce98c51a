import re
from pathlib import Path

from trackfolio.constraints import Constraints
from trackfolio.constraints.lots.spec import Lots
from trackfolio.model.costs import Costs
from trackfolio.model.results import Conflict

PAGE = (Path(__file__).parents[2] / "docs" / "mandates.md").read_text("utf-8")


def block(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def test_the_rebalance_prints_what_the_page_shows(service, monkeypatch, capsys):
    monkeypatch.setenv("TRACKFOLIO_URL", service.url)
    names = {}
    exec(block("python"), names)
    assert capsys.readouterr().out == block("text")

    shares, prices, lots = names["shares"], names["prices"], names["result"].lots
    cash = names["budget"] - sum(count * prices[name] for name, count in shares.items())
    for order in lots.orders:
        bought = order.quantity if order.side == "buy" else -order.quantity
        shares[order.asset] = shares.get(order.asset, 0) + bought
        cash -= (bought + 0.001 * order.quantity) * prices[order.asset]
    assert {name: count for name, count in shares.items() if count} == lots.quantities
    assert round(cash, 4) == round(lots.cash, 4)
    values = [count * prices[name] for name, count in shares.items()]
    assert max(values) <= 1_000_000
    assert sum(value for value in values if value > 500_000) <= 4_000_000


def test_every_field_is_described():
    fields = [name for spec in (Constraints, Costs, Lots, Conflict) for name in spec.model_fields]
    assert [name for name in fields if f"`{name}`" not in PAGE] == []
