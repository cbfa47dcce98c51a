"""The words that headers use, and finding a column by a name that a person typed."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from trackfolio.data.errors import InputError


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# `day` and `time` are tickers too, so only the first group must hold dates.
SURE_DATE_WORDS = _words(
    "date dates datetime timestamp datum fecha tradedate caldt 日付 日期 дата"
    " datadate dlycaldt mthcaldt"
)
DATE_WORDS = SURE_DATE_WORDS + _words("day time month year week period data asof dt ds yyyymm")
COUNTER_WORDS = DATE_WORDS + _words("index row no nr n t id obs scenario unnamed0 indexlevel0")
TICKER_WORDS = _words(
    "ticker tickers symbol symbols asset assets tic ric isin permno sedol cusip figi gvkey "
    "security instrument stock code secid assetid securityid id variable name"
)
# They stay with a security when its ticker changes.
PERMANENT_WORDS = _words("permno gvkey secid")
# CRSP's and Compustat's prices, which are as they were quoted on the day.
RAW_PRICE_WORDS = _words("prc dlyprc mthprc prccd prccm")
# In order of preference: adjusted prices carry dividends and splits.
PRICE_WORDS = _words(
    "adjclose adjustedclose closeadj adjusted adjprice totreturnindexgrossdvds "
    "close closeprice closelast pxlast last price prices prc nav lastprice dlyprc mthprc prccd "
    "prccm"
)
# CRSP's returns without dividends.
PRICE_RETURN_WORDS = _words("retx dlyretx mthretx")
RETURN_WORDS = PRICE_RETURN_WORDS + _words(
    "return returns ret dailyreturn totalreturn simplereturn dlyret mthret trt1m"
)
FIELD_WORDS = (
    PRICE_WORDS
    + RETURN_WORDS
    + _words("open high low volume vol dividends stocksplits capitalgains repaired vwap change")
    + _words("pxopen pxhigh pxlow pxvolume")
)
# The headings of tables about assets, each in order of preference.
WEIGHT_WORDS = _words(
    "weight weights indexweight benchmarkweight portfolioweight weighting weightpct pctweight "
    "ofnetassets offunds offund ofportfolio percentofassets gewichtung gewicht poids peso"
)
QUANTITY_WORDS = _words("shares quantity qty sharesheld units position nominal")
VALUE_WORDS = _words("marketvalue mktval positionvalue marketcap amount")
GROUP_WORDS = _words("sector gicssector group industry country region sektor secteur")
ISSUER_WORDS = _words("issuer issuername issuerid parent company emittent")
CLASS_WORDS = _words("assetclass securitytype assettype anlageklasse")
TOTAL_WORDS = _words("total totals grandtotal sum average mean median min max std stdev count")

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))


def clean(name: str) -> str:
    """A name as it is stored: composed accents, single spaces, no spreadsheet `="0005"` guard."""
    name = " ".join(unicodedata.normalize("NFC", name).translate(_INVISIBLE).split())
    return name[2:-1] if name.startswith('="') and name.endswith('"') else name


def word(name: str) -> str:
    """`Adj Close`, `adj_close` and `ADJCLOSE` are one word."""
    return re.sub(r"[\W_]", "", name.casefold())


def heading(name: str) -> str:
    """The `word` of a heading less its unit: `Weight (%)` is weight."""
    return word(re.sub(r"[(\[].*", "", name))


def is_like_a_ticker(name: str) -> bool:
    first = name.split(" ")[0]
    return name.isascii() and (first.isupper() or first.isdecimal())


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


def respelled(names: Sequence[str], known: Iterable[str]) -> list[str]:
    """The names, with BRK-B written BRK B if that is known and nothing else fits as well."""
    known = set(known)
    unused = known - set(names)
    by_word = {word(name): name for name in unused}
    counts = Counter(map(word, [*unused, *(name for name in names if name not in known)]))
    return [
        by_word.get(word(name), name) if name not in known and counts[word(name)] == 2 else name
        for name in names
    ]


def quote(cell: str) -> str:
    """A cell as a message shows it: short, and with invisible characters spelled out."""
    return repr(cell if len(cell) <= 60 else cell[:60] + "...")


def listed(items: list[str], most: int = 10) -> str:
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(item[:120] for item in items[:most]) + rest
