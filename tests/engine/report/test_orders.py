from trackfolio import SolveResult
from trackfolio.report import orders_csv


def test_a_result_of_the_first_release_has_its_orders_under_lots():
    order = {"asset": "A;B", "side": "buy", "quantity": 9, "price": 10, "value": 90, "cost": 1}
    lots = {"quantities": {"A;B": 9}, "orders": [order], "invested": 90, "cost": 1, "cash": 9}
    facts = {"status": "optimal", "stop_reason": "time_limit", "solver": "auto", "solve_seconds": 1}
    table = orders_csv(SolveResult(weights={"A;B": 0.9}, lots=lots, **facts))
    assert table.splitlines()[1:] == [b'"A;B","buy",9.0,10.0,90.0,1.0,0.0,0.9,0.9']
