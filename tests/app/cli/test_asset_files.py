"""Tables about assets become fields of the request."""

from pathlib import Path

import pytest

from tests.support.files import FILES
from trackfolio_app.cli.asset_files import add_tables, goes_by_date
from trackfolio_app.cli.commands import solve
from trackfolio_app.cli.exits import Stop
from trackfolio_app.cli.request import build_request, check_complete

TEXTS = {
    "fund.csv": (FILES / "holdings_file.csv").read_text(),
    "firm.csv": "asset,issuer,carbon,esg,price\nAAA,Alpha,10,1,9\nCCC,Alpha,30,2,7\nZZZ,Z,5,3,1\n",
    "x.csv": "asset,size,value\nAAA,1,2\nBBB,3,4\n",
    "f.csv": "factor,value,size\nsize,1,4\nvalue,9,1\n",
    "d.csv": "asset,variance\nBBB,0.2\nAAA,0.1\n",
    "spec.toml": 'constraints.groups = [{name = "Energy", max = 0.5}]\n'
    'constraints.linear = [{name = "esg", min = 1.5}]',
}
MODEL = "--exposures x.csv --factor-covariance f.csv --specific-variances d.csv --risk-periods 1"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in TEXTS.items():
        Path(name).write_text(text)


def flags_of(line):
    return solve.make_context("solve", ["-", *line.split()]).params


def request_of(line, warn=print):
    flags = flags_of(line)
    request = build_request(flags)
    check_complete("solve", request, flags)
    add_tables(request, flags, ["AAA", "BBB", "CCC"], warn)
    return request


def test_one_download_gives_holdings_groups_and_prices():
    said = []
    line = "--holdings fund.csv --groups fund.csv --max-group 0.7 --prices fund.csv --budget 1e5"
    request = request_of(line, said.append)
    assert request["holdings"] == pytest.approx({"AAA": 0.6, "BBB": 0.395})
    assert request["lots"] == {"budget": 1e5, "prices": {"AAA": 100, "BBB": 50}}
    assert request["constraints"]["groups"] == [
        {"name": "Energy", "assets": ["AAA"], "max": 0.7},
        {"name": "Utilities", "assets": ["BBB"], "max": 0.7},
    ]
    assert said == ["In no group of fund.csv, and so not limited: 'CCC'."]


def test_an_account_and_an_index_without_its_cash():
    request = request_of("--account fund.csv --prices firm.csv --benchmark-weights fund.csv")
    assert request["account"] == {
        "quantities": {"AAA": 600, "BBB": 790},
        "cash": 500,
        "prices": {"AAA": 9, "BBB": 50, "CCC": 7},
    }
    assert request["benchmark_weights"] == pytest.approx({"AAA": 600 / 995, "BBB": 395 / 995})


def test_a_wider_table_fills_the_limits_of_a_spec_file():
    line = "--spec spec.toml --groups fund.csv --issuers firm.csv --scores firm.csv:carbon"
    request = request_of(f"{line} --objective score --factor size=,0.1 --buy-only")
    assert request["objective"] == {"type": "score", "coefficients": {"AAA": 10, "CCC": 30}}
    assert request["issuers"] == {"AAA": "Alpha", "CCC": "Alpha"}
    assert request["constraints"] == {
        "groups": [{"name": "Energy", "max": 0.5, "assets": ["AAA"]}],
        "linear": [{"name": "esg", "min": 1.5, "coefficients": {"AAA": 1, "CCC": 2}}],
        "factors": [{"name": "size", "max": 0.1}],
        "no_sell": True,
    }


def test_a_risk_model_is_matched_by_name():
    assert request_of(MODEL)["risk_model"] == {
        "assets": ["AAA", "BBB"],
        "factors": ["size", "value"],
        "exposures": [[1, 2], [3, 4]],
        "factor_covariance": [[4, 1], [1, 9]],
        "specific_variances": [0.1, 0.2],
        "periods_per_year": 1,
    }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (TEXTS["fund.csv"], False),
        ("Date,Ticker,Weight\n2024-01-31,A,0.5\n2024-01-31,B,0.5\n", False),
        ("Date,A,B\n2024-01-31,0.5,0.5\n", True),
        ("Date,A,7203\n2024-01-31,1,\n2024-02-29,0.5,0.5\n", True),
        (",A,B\n20240131,0.5,0.5\n20240229,0.5,0.5\n", True),
        ("Ticker,2024-01-31,2024-02-29\nA,0.5,0.4\nB,0.5,0.6\n", True),
        ("Date,Ticker,Weight\n2024-01-31,A,1\n2024-02-29,A,0.5\n2024-02-29,B,0.5\n", True),
    ],
)
def test_weights_by_date_are_told_from_those_of_one_day(text, expected):
    Path("w.csv").write_text(text)
    flags = flags_of("--benchmark-weights w.csv")
    assert goes_by_date(flags["benchmark_weights"], flags) == expected


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("--scores firm.csv --max-score 1", "--scores firm.csv:COLUMN"),
        ("--scores firm.csv:co2 --max-score 1", "'co2' is not in the file"),
        ("--scores firm.csv:esg", "needs --objective score"),
        ("--spec fund.csv", "Give a table about assets to --holdings"),
        ("--max-group 0.2", "needs --groups"),
        ("--orders o.csv", "needs --account"),
        ("--exposures x.csv", "--risk-periods"),
        (MODEL.replace("f.csv", "x.csv"), "differ in 'AAA'"),
        (MODEL.replace("d.csv", "firm.csv:esg"), "no variance of 'BBB'"),
        ("--issuers f.csv:size", "none of 'AAA'"),
        ("--spec spec.toml --groups firm.csv:issuer", "'Energy' is not among"),
    ],
)
def test_a_refusal_speaks_of_the_flags(line, reason):
    with pytest.raises(Stop, match=reason):
        request_of(line)
