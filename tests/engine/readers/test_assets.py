"""Tables with a row for each asset."""

import pandas as pd
import pytest

from tests.support.files import FILES, saved
from trackfolio.data.errors import InputError
from trackfolio.readers import read_assets

DOWNLOAD = (FILES / "holdings_file.csv").read_text()
FRAME = pd.read_csv(FILES / "holdings_file.csv", skiprows=5)
WEIGHTS = {"AAA": 0.6, "BBB": 0.395}


@pytest.fixture
def table(tmp_path):
    def read(content, *assets, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_assets(path, assets, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        DOWNLOAD,
        DOWNLOAD.encode("utf-16"),
        DOWNLOAD + 'Total,,,,100.00,,\n\n"Holdings may change, at any time."\n',
        DOWNLOAD + "ESH4,S&P FUTURE,Cash and/or Derivatives,Futures,0.00,3,4700\n",
        DOWNLOAD.replace("60.00,600,100", "20,200,100\nAAA,ALPHA,Energy,Equity,40,400,100"),
        DOWNLOAD.replace("USD,USD CASH", "-,USD CASH"),
        DOWNLOAD.replace("Price\n", "Price\n,,,,%,-,USD\n"),
        FRAME.to_csv(sep=";", decimal=","),
        FRAME.drop(columns=["Weight (%)", "Asset Class"]).to_csv(sep="\t"),
        FRAME.to_json(orient="records"),
        saved(FRAME.to_excel, startrow=4, startcol=1, index=False),
        saved(FRAME.to_parquet),
    ],
    ids=range(12),
)
def test_a_holdings_download(table, content):
    holdings = table(content)
    assert holdings.weights() == pytest.approx(WEIGHTS)
    assert holdings.groups() == {"Energy": ["AAA"], "Utilities": ["BBB"]}
    assert holdings.prices() == {"AAA": 100, "BBB": 50}
    assert (holdings.quantities(), holdings.cash()) == ({"AAA": 600, "BBB": 790}, 500)


@pytest.mark.parametrize(
    "text",
    [
        "AAA,0.6\nBBB,0.395\n",
        ",0\nAAA,0.6\nBBB,0.395\n",
        "Titel;Anteil\nAAA;60\nBBB;39,5\nCash;0,5\n",
        "symbol,weight\nAAA,60%\nBBB,39.5%\n",
        'Name,Ticker,Market Value\nAlpha,AAA,"$1,200.00"\nBravo,BBB,$790.00\nUS Dollar,,$10.00\n',
    ],
)
def test_weights_in_other_forms(table, text):
    assert table(text).weights() == pytest.approx(WEIGHTS)


def test_the_names_in_use_choose_the_column_and_the_spelling(table):
    text = "Ticker,ISIN,esg\nBRK-B,US1,7\nCASH,US2,5\n"
    assert table(text, "US1", "US2").numbers() == {"US1": 7, "US2": 5}
    assert table(text, "BRK.B", "CASH").numbers() == {"BRK.B": 7, "CASH": 5}


def test_tickers_that_look_like_cash_a_gap_or_a_total(table):
    text = "Ticker,Sector,Weight\nCASH,Banks,0.5\nNA,Banks,0.3\nSUM,Materials,0.2\n"
    assert table(text).weights() == {"CASH": 0.5, "NA": 0.3, "SUM": 0.2}


def test_a_table_of_text_alone(table):
    text = "Ticker;Issuer\nGOOG;Alphabet, Inc.\nGOOGL;Alphabet, Inc.\n"
    assert table(text).issuers() == {"GOOG": "Alphabet, Inc.", "GOOGL": "Alphabet, Inc."}
    assert table("A,Health Care\nB,Health Care\n").groups() == {"Health Care": ["A", "B"]}


def test_a_matrix(table):
    rows, columns, values = table("factor,size,value\nsize,4,1\nvalue,1,9\n").matrix()
    assert (rows, columns, values.tolist()) == (
        ["size", "value"],
        ["size", "value"],
        [[4, 1], [1, 9]],
    )


@pytest.mark.parametrize(
    ("text", "method", "message"),
    [
        ("asset,weight\nA,600\nB,790\n", "weights", "sums to 1390"),
        ("asset,shares\nA,60\nB,40\n", "weights", "No column is headed as weights"),
        ("asset,esg,carbon\nA,1,2\n", "numbers", "Name one of 'esg', 'carbon'"),
        ("asset,price\nA,10\nA,11\n", "prices", "'A' has rows that differ"),
        ("asset,price\nA,10\nB,9\nC,ten\n", "prices", "'ten' in column 'price' at line 4"),
        ("asset,size,value\nA,1,\nB,1,2\n", "matrix", "'A' has no 'value'"),
        ("Date,A,B\n2024-01-02,0.5,0.5\n", "weights", "rows are dates"),
        ("", "weights", "needs a column of names"),
    ],
)
def test_refusals_name_the_file_and_the_cause(table, text, method, message):
    with pytest.raises(InputError, match=f"In 'table': .*{message}"):
        getattr(table(text), method)()
