"""Dates as people write them, turned into ISO 8601. A column is read in one order throughout."""

import re
import unicodedata
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta, timezone
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.data.market import iso_stamps
from trackfolio.readers.epochs import choose_epoch, is_day_count, moment_of
from trackfolio.readers.names import quote
from trackfolio.readers.options import DateOrder
from trackfolio.readers.report import Reading

_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari jänner",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_CLOCK = re.compile(
    r"(?:t|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*([ap]m)?\s*"
    r"(z|utc|gmt|[-+][01]\d(?::?[0-5]\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_FIGURES = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_CJK = re.compile(r"(\d{4}) ?[年년] ?(\d{1,2}) ?[月월] ?(\d{1,2}) ?[日일]")
_COMPACT = re.compile(r"((?:1[89]|2[01])\d\d)(\d\d)(\d\d)")
_YEAR_MONTH = re.compile(r"((?:1[89]|2[01])\d\d)(?:[-/m](\d\d?)|(\d\d))")
_MONTH_YEAR = re.compile(r"(\d\d?)[-/]((?:1[89]|2[01])\d\d)")
_QUARTER = re.compile(r"(\d{4})[- ]?q([1-4])")
_NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e[-+]?\d{1,2})?")
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")


class _Spelling(NamedTuple):
    days: dict[DateOrder | None, date]
    """The day under each order that gives one; under None alone where the text settles it."""
    clock: timedelta = timedelta()
    offset: timedelta = timedelta()

    def moment(self, order: DateOrder) -> datetime:
        day = self.days.get(None) or self.days[order]
        return datetime(day.year, day.month, day.day, tzinfo=timezone(self.offset)) + self.clock


def is_date(cell: str) -> bool:
    """Whether a cell can only be a date. A plain number may be one too: see `is_date_number`."""
    return not _NUMBER.fullmatch(cell) and _spelling(cell) is not None


def is_date_number(cell: str) -> bool:
    """20240102, 202401, a year, a count of days, or seconds since 1970."""
    return bool(_NUMBER.fullmatch(cell)) and _spelling(cell) is not None


def read_dates(cells: list[str], place: Callable[[int], str], reading: Reading) -> list[str]:
    """ISO dates for the cells. Times are kept, in UTC, only where a day has several."""
    return iso_stamps(read_moments(cells, place, reading))


def read_moments(cells: list[str], place: Callable[[int], str], reading: Reading) -> list[datetime]:
    """The moment that each cell names, in its own time zone."""
    cells = _with_counts_spelled(cells, reading)
    spellings = []
    for index, cell in enumerate(cells):
        spelling = _spelling(cell)
        if spelling is None:
            problem = f"{quote(cell)} is not a date" if cell else "The date is missing"
            raise InputError(f"{problem} at {place(index)}. Write dates as 2024-01-31.")
        spellings.append(spelling)
    _refuse_years_among_days(cells, place)
    order = _order(cells, spellings, place, reading)
    moments = [spelling.moment(order) for spelling in spellings]
    return _unswapped(moments, [None in spelling.days for spelling in spellings], reading)


def _with_counts_spelled(cells: list[str], reading: Reading) -> list[str]:
    """The cells, with each count of days written as an ISO date."""
    numbers = {cell: float(cell) for cell in cells if len(cell) < 30 and _NUMBER.fullmatch(cell)}
    counts = {cell: number for cell, number in numbers.items() if is_day_count(number)}
    epoch = reading.options.date_epoch
    if epoch or counts:
        # Days since 1970 had four figures until 1997.
        small = {cell: number for cell, number in numbers.items() if number < 10_000}
        if epoch or (small and min(counts.values()) - max(small.values()) < 100):
            counts |= small
    if not counts:
        return cells
    if len(counts) == len(set(cells)):
        epoch = choose_epoch(np.array(list(counts.values())), reading)
    # Among dates that are written out, a count is a cell that lost its format.
    reading.detected.date_epoch = epoch = epoch or reading.serial_epoch
    return [
        moment_of(counts[cell], epoch).isoformat() if cell in counts else cell for cell in cells
    ]


def _unswapped(moments: list[datetime], settled: list[bool], reading: Reading) -> list[datetime]:
    """Undo what a spreadsheet does to dates in another country's order.

    It makes dates, with day and month swapped, of those that it can, and leaves the rest as text.
    """
    converted = [moment for moment, is_settled in zip(moments, settled, strict=True) if is_settled]
    if not converted or all(settled) or any(moment.day > 12 for moment in converted):
        return moments
    swapped = [
        moment.replace(month=moment.day, day=moment.month) if is_settled else moment
        for moment, is_settled in zip(moments, settled, strict=True)
    ]
    if _path_length(swapped) >= _path_length(moments):
        return moments
    reading.warn(
        f"Date cells and dates as text are mixed, as a spreadsheet leaves a foreign file. Day and "
        f"month were swapped back in the cells, such as {converted[0].date()}."
    )
    return swapped


def _path_length(moments: list[datetime]) -> float:
    return sum(abs((after - before).total_seconds()) for before, after in pairwise(moments))


def _refuse_years_among_days(cells: list[str], place: Callable[[int], str]) -> None:
    """Yearly rows under monthly ones are a second table, as in the Fama-French files."""
    years = [len(cell) == 4 and cell.isdecimal() for cell in cells]
    if any(years) and not all(years):
        index = years.index(True)
        raise InputError(f"{quote(cells[index])} at {place(index)} is a year among fuller dates.")


def _order(
    cells: list[str], spellings: list[_Spelling], place: Callable[[int], str], reading: Reading
) -> DateOrder:
    open_ = [i for i, spelling in enumerate(spellings) if None not in spelling.days]
    if not open_:
        return "ymd"
    given = reading.options.date_order
    misfits = {
        order: [i for i in open_ if order not in spellings[i].days]
        for order in ((given,) if given else _ORDERS)
    }
    fitting = {
        order: [spellings[i].days[order] for i in open_] for order in misfits if not misfits[order]
    }
    if not fitting:
        order = min(misfits, key=lambda order: len(misfits[order]))
        index = misfits[order][0]
        raise InputError(
            f"{quote(cells[index])} at {place(index)} is not a date in the order {order}, which "
            + ("`date_order` asks for." if given else "most of the others have."),
            field="date_order",
        )
    _drop_unlikely(fitting, dotted="." in cells[open_[0]][:4])
    order = next(iter(fitting))
    if any(days != fitting[order] for days in fitting.values()):
        index = next(i for i in open_ if len({spellings[i].days[o] for o in fitting}) > 1)
        choices = " or ".join(f"{o} ({spellings[index].days[o]})" for o in fitting)
        raise InputError(
            f"The dates do not show whether the day or the month comes first, as in "
            f"{quote(cells[index])} at {place(index)}. Set `date_order` to {choices}.",
            field="date_order",
        )
    reading.detected.date_order = order
    return order


def _drop_unlikely(fitting: dict[DateOrder, list[date]], dotted: bool) -> None:
    # No country writes the month first with dots.
    if dotted and "dmy" in fitting:
        fitting.pop("mdy", None)
    # 15/01/24, 16/01/24 also reads as a year apart each, which spreads the dates out.
    spans = {order: max(days) - min(days) for order, days in fitting.items()}
    if "ymd" in spans and spans["ymd"] > max(min(spans.values()) * 3, timedelta(days=300)):
        del fitting["ymd"]


def _spelling(cell: str) -> _Spelling | None:
    return _short_spelling(cell) if len(cell) <= 64 else None


# The files of a folder have their dates in common.
@lru_cache(1 << 14)
def _short_spelling(cell: str) -> _Spelling | None:
    text = unicodedata.normalize("NFKC", cell).casefold().strip()
    clock = offset = timedelta()
    if found := _CLOCK.search(text):
        hour, minute, second, fraction, half, zone = found.groups()
        if int(hour) > (12 if half else 23) or int(minute) > 59 or int(second or 0) > 60:
            return None
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
        seconds = float(f"{second or 0}.{fraction or 0}")
        clock = timedelta(hours=hours, minutes=int(minute), seconds=seconds)
        offset, text = _offset(zone), text[: found.start()]
    days = _days(_WEEKDAY.sub("", text))
    if days:
        return _Spelling(days, clock, offset)
    return _counted(text) if not found and _NUMBER.fullmatch(text) else None


def _offset(zone: str | None) -> timedelta:
    if not zone or zone[0] not in "+-":
        return timedelta()
    size = timedelta(hours=int(zone[1:3]), minutes=int(zone[3:].lstrip(":") or 0))
    return -size if zone[0] == "-" else size


def _days(text: str) -> dict[DateOrder | None, date]:
    options: dict[DateOrder | None, tuple[str, str, str]]
    if found := _FIGURES.fullmatch(text):
        a, _, b, c = found.groups()
        options = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
        if len(a) == 4:
            options = {None: (a, b, c)}
    elif found := _CJK.fullmatch(text) or _COMPACT.fullmatch(text):
        options = {None: (found[1], found[2], found[3])}
    elif found := _YEAR_MONTH.fullmatch(text):
        options = {None: (found[1], found[2] or found[3], "1")}
    elif found := _MONTH_YEAR.fullmatch(text):
        options = {None: (found[2], found[1], "1")}
    elif found := _QUARTER.fullmatch(text):
        options = {None: (found[1], str(3 * int(found[2]) - 2), "1")}
    else:
        options = _with_month_name(text)
    return {order: day for order, parts in options.items() if (day := _day(*parts))}


def _with_month_name(text: str) -> dict[DateOrder | None, tuple[str, str, str]]:
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\bde\b", "", text))
    months = [str(_MONTHS[part]) for part in parts if part in _MONTHS]
    numbers = [part for part in parts if part.isdecimal()]
    if len(months) != 1 or len(parts) != len(numbers) + 1:
        return {}
    if len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return {None: (year, months[0], day)}
    # Jan-24 is a spreadsheet's month; 24-Jan is a day with no year.
    if len(numbers) == 1 and (len(numbers[0]) == 4 or parts[0] in _MONTHS):
        return {None: (numbers[0], months[0], "1")}
    return {}


def _day(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    # Two-digit years run from 1950 to 2049.
    full = int(year) if len(year) == 4 else 1950 + (int(year) - 50) % 100
    try:
        return date(full, int(month), int(day)) if 1600 <= full <= 2400 else None
    except ValueError:
        return None


def _counted(text: str) -> _Spelling | None:
    number = float(text)
    if number.is_integer() and 1800 <= number <= 2200:
        return _Spelling({None: date(int(number), 1, 1)})
    if number.is_integer() and (days := _days(f"{number:.0f}")):
        return _Spelling(days)
    if is_day_count(number):
        # It is a date, but which one only its whole column shows.
        moment = datetime(1970, 1, 1)
    else:
        # Seconds, or milli-, micro- or nanoseconds, from 1973 to 2096.
        seconds = [number / 1000**k for k in range(4) if 1e8 <= number / 1000**k < 4e9]
        if not seconds:
            return None
        moment = datetime.fromtimestamp(seconds[0], UTC).replace(tzinfo=None)
    return _Spelling({None: moment.date()}, moment - datetime(*moment.timetuple()[:3]))
