import pytest

from tests.support.manual import joined, page
from trackfolio.constraints import Constraints
from trackfolio.constraints.lots.spec import Lots
from trackfolio.model.account import Account
from trackfolio.model.costs import Costs
from trackfolio.model.results import Conflict

PAGE = page("mandates.md")
GUIDE = page("fund.md")


def test_the_rebalance_prints_what_the_page_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(joined(GUIDE, "python"), names)
    assert capsys.readouterr().out == joined(GUIDE, "text", "output")

    universe, result, model = names["universe"], names["result"], names["risk_model"]
    shares = names["account"]["quantities"].reindex(universe.index, fill_value=0)
    value, cash = shares @ universe.price + 400_000, 400_000
    for order in result.orders:
        bought = order.quantity if order.side == "buy" else -order.quantity
        shares[order.asset] += bought
        cash -= (bought + 0.0005 * order.quantity) * universe.price[order.asset] + 2e-6 * value
    assert dict(shares[shares != 0]) == result.account.quantities
    assert round(cash, 4) == round(result.account.cash, 4) >= 0
    weights = shares * universe.price / value
    issuers = weights.rename({"N02": "Twin", "N06": "Twin"}).groupby(level=0).sum()
    assert issuers.max() <= 0.1
    assert issuers[issuers > 0.05].sum() <= 0.4
    active = weights - universe.weight
    bets = active @ model["exposures"]
    variance = bets @ model["factor_covariance"] @ bets + model["specific_variances"] @ active**2
    assert result.risk.tracking_error == pytest.approx(variance**0.5)


def test_every_field_is_described():
    specs = (Constraints, Account, Costs, Lots, Conflict)
    fields = [name for spec in specs for name in spec.model_fields]
    assert [name for name in fields if f"`{name}`" not in PAGE] == []
