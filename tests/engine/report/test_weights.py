import csv
import io

import pytest

from trackfolio import Model, SolveResult, solve
from trackfolio.report import weights_csv
from trackfolio.synthetic import synthetic_market


def table_of(weights):
    facts = {"status": "feasible", "stop_reason": "converged", "solver": "auto", "solve_seconds": 0}
    return weights_csv(SolveResult(weights=weights, **facts))


def rows_of(table, **dialect):
    return list(csv.reader(io.StringIO(table.decode("utf-8-sig"), newline=""), **dialect))


@pytest.mark.parametrize(
    "name",
    [
        *("=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "\t=A1", "\rA", "'quoted", "#N/A"),
        *("0005", "1E5", "1-2", "12.50", "1234567890123456", "TRUE", "MAR1", "2-Sept"),
    ],
)
def test_a_name_that_a_spreadsheet_would_change_is_marked_as_text(name):
    assert rows_of(table_of({name: 1.0}))[1] == [f"'{name}", "1.0"]


@pytest.mark.parametrize(
    "name",
    ["AAPL", "BRK-B", "7203", "0005.HK", "3M", "MAR", 'A, "B"\nC', "<b>x</b>", "a=b", "日経"],
)
def test_other_names_and_all_weights_come_back_as_they_were(name):
    (_, first, second) = rows_of(table_of({name: 4 / 3, "short": -1 / 3}))
    assert (first[0], float(first[1]), float(second[1])) == (name, 4 / 3, -1 / 3)


def test_a_semicolon_in_a_name_starts_no_cell_where_it_is_the_separator():
    assert len(rows_of(table_of({"A;=1+1": 1.0}), delimiter=";")[1]) == 1


def test_only_text_beyond_ascii_gets_a_byte_order_mark():
    assert table_of({"A": 1.0}) == b"asset,weight\r\nA,1.0\r\n"
    assert table_of({"Nestlé": 1.0}).startswith(b"\xef\xbb\xbfasset,weight\r\n")


def test_a_rebalance_lists_what_is_sold_and_the_shares_to_hold():
    lots = {"budget": 1000, "prices": {"SYN1": 10, "SYN2": 10}}
    model = Model(
        holdings={"SYN2": 1.0}, constraints={"exclude": ["SYN2"]}, lots=lots | {"max_cash": 0}
    )
    assert rows_of(weights_csv(solve(synthetic_market(2, 9, 1), model))) == [
        ["asset", "weight", "trade", "quantity"],
        ["SYN1", "1.0", "1.0", "100"],
        ["SYN2", "0.0", "-1.0", "0"],
    ]
