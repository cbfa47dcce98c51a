"""The words that headers use, and finding a column by a name that a person typed."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches

from trackfolio.data.errors import InputError
from trackfolio.readers.report import listed, quote


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# `day` and `time` are tickers too, so only the first group must hold dates.
SURE_DATE_WORDS = _words("date dates datetime timestamp datum fecha tradedate caldt 日付 日期 дата")
DATE_WORDS = SURE_DATE_WORDS + _words("day time month year week period data asof dt ds yyyymm")
COUNTER_WORDS = DATE_WORDS + _words("index row no nr n t id obs scenario unnamed0 indexlevel0")
TICKER_WORDS = _words(
    "ticker tickers symbol symbols asset assets tic ric isin permno sedol cusip figi gvkey "
    "security instrument stock code secid assetid securityid id variable name"
)
# In order of preference: adjusted prices carry dividends and splits.
PRICE_WORDS = _words(
    "adjclose adjustedclose closeadj adjusted adjprice totreturnindexgrossdvds "
    "close closeprice closelast pxlast last price prices prc nav"
)
RETURN_WORDS = _words("return returns ret dailyreturn totalreturn simplereturn")
FIELD_WORDS = (
    PRICE_WORDS
    + RETURN_WORDS
    + _words("open high low volume vol dividends stocksplits capitalgains repaired vwap change")
    + _words("pxopen pxhigh pxlow pxvolume")
)
TOTAL_WORDS = _words("total totals grandtotal sum average mean median min max std stdev count")

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))


def clean(name: str) -> str:
    """A name as it is stored: composed accents, single spaces, no spreadsheet `="0005"` guard."""
    name = " ".join(unicodedata.normalize("NFC", name).translate(_INVISIBLE).split())
    return name[2:-1] if name.startswith('="') and name.endswith('"') else name


def word(name: str) -> str:
    """`Adj Close`, `adj_close` and `ADJCLOSE` are one word."""
    return re.sub(r"[\W_]", "", name.casefold())


def matches(wanted: str, names: Sequence[str]) -> list[int]:
    """The places of a name: as it is spelled, or failing that in any letter case."""
    wanted = clean(wanted)
    exact = [i for i, name in enumerate(names) if name == wanted]
    return exact or [i for i, name in enumerate(names) if name.casefold() == wanted.casefold()]


def find(wanted: str, names: Sequence[str], option: str) -> int:
    """The place of the one name that the option `option` asks for."""
    found = matches(wanted, names)
    if len(found) == 1:
        return found[0]
    if found:
        spellings = listed([quote(names[i]) for i in found])
        raise InputError(
            f"`{option}` {quote(wanted)} fits several names: {spellings}.", field=option
        )
    known = {name[:60].casefold(): name for name in names}
    close = get_close_matches(wanted[:60].casefold(), list(known)[:20_000], n=1)
    hint = f" Did you mean {quote(known[close[0]])}?" if close else ""
    raise InputError(
        f"`{option}` {quote(wanted)} is not in the file, which has "
        f"{listed([quote(name) for name in names])}.{hint}",
        field=option,
    )
