"""Tables about assets: holdings, index weights, sectors, issuers, prices, scores and exposures."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property
from math import fsum
from typing import Any

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.readers import names as words
from trackfolio.readers.asset_rows import read_asset_rows
from trackfolio.readers.cells import Kind, kinds_of
from trackfolio.readers.dates import is_date, is_date_number
from trackfolio.readers.files import AnyPath, load, unpacked
from trackfolio.readers.frame import Frame
from trackfolio.readers.limits import NO_LIMITS
from trackfolio.readers.load import checked_options
from trackfolio.readers.names import listed, quote
from trackfolio.readers.numbers import Numbers, decimal_mark, percent_columns, read_numbers
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Flags, Floats

_CASH = re.compile(
    r"(?i)(?:(?:usd|eur|gbp|chf|jpy|cad|aud)\W*)?(?:cash(?:\W.*|_.*)?|money market.*)"
    r"|usd|eur|gbp|chf|jpy|cad|aud|u\.?s\.? dollars?|net other assets.*"
)
_DERIVATIVE = re.compile(r"(?i)futures?|forwards?|fx|swaps?")
_PER_CENT = re.compile(r"(?i)%|pct|per ?cent")


def read_assets(path: AnyPath, assets: Collection[str] = (), **options: Any) -> "AssetTable":
    """The table in a file that has a row for each asset, such as a fund's holdings download.

    `assets` are the names in use. They choose between columns of identifiers, and settle spellings
    such as BRK-B for BRK.B. The options are `asset_column`, `sheet`, `delimiter`, `decimal` and
    `encoding`. Raises InputError, as the table's methods do.
    """
    file = load(path)
    reading = Reading(checked_options(options), NO_LIMITS, source=quote(file.name))
    with reading.named_in_errors():
        first, *others = unpacked([file], NO_LIMITS)
        if others:
            raise InputError("The archive holds several files. Unpack the one to read.")
        return AssetTable(read_asset_rows(first.data, reading), reading, set(assets))


class AssetTable:
    """Each method reads the column that it is given, or else finds one by its heading.

    The answers are by asset name. They leave out lines of cash, and assets whose cell is empty.
    """

    def __init__(self, frame: Frame, reading: Reading, known: set[str]) -> None:
        self._reading = reading
        self._frame = frame
        self._key = self._column_of_names(known)
        self._frame = self._without_total()
        self._names = self._row_names(known)
        self._is_cash = self._cash_lines(known)

    @property
    def columns(self) -> list[str]:
        """The headings, less that of the names."""
        return [name for c, name in enumerate(self._frame.names) if name and c != self._key]

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(self._reading.warnings))

    @property
    def goes_by_date(self) -> bool:
        """Whether it covers several dates, with a column for each or with rows for each."""
        frame = self._frame
        if sum(map(is_date, frame.names)) > 1:
            return True
        if len(set(self._names)) == len(self._names):
            return False
        counts = {c: len(set(frame.texts(c))) for c in range(frame.cells.width)}
        keys = [words.word(name) for name in frame.names]
        if any(counts[c] > 1 for c, key in enumerate(keys) if key in words.DATE_WORDS):
            return True
        # Tax lots and bonds have dates too, but few rows share one.
        return any(1 < counts[c] <= len(frame.rows) / 2 for c in frame.mostly(Kind.DATE))

    def weights(self, column: str | None = None) -> dict[str, float]:
        """Fractions of the whole, of which cash is the rest. Market values serve as well."""
        with self._reading.named_in_errors():
            if column is None and self.goes_by_date:
                raise InputError("It has weights for several dates. Keep those of one.", "dates")
            return self._by_name(self._weights(column), add=True)

    def quantities(self, column: str | None = None) -> dict[str, float]:
        """The numbers of shares."""
        with self._reading.named_in_errors():
            place = self._place(column, words.QUANTITY_WORDS, "shares")
            return self._by_name(self._values(place), add=True)

    def prices(self, column: str | None = None) -> dict[str, float]:
        with self._reading.named_in_errors():
            return self._by_name(self._values(self._place(column, words.PRICE_WORDS, "prices")))

    def numbers(self, column: str | None = None) -> dict[str, float]:
        """Any figure, such as a score. A table with one column of numbers need not name it."""
        with self._reading.named_in_errors():
            return self._by_name(self._values(self._place(column, (), "numbers")))

    def groups(self, column: str | None = None) -> dict[str, list[str]]:
        """The assets of each sector, country or other group."""
        groups: dict[str, list[str]] = {}
        for asset, group in self._labels(column, words.GROUP_WORDS, "groups").items():
            groups.setdefault(group, []).append(asset)
        return groups

    def issuers(self, column: str | None = None) -> dict[str, str]:
        return self._labels(column, words.ISSUER_WORDS, "issuers")

    def cash(self) -> float:
        """The money on the lines of cash: their market value, or else their quantity."""
        if not self._is_cash.any():
            return 0.0
        with self._reading.named_in_errors():
            amounts = np.full(len(self._names), np.nan)
            for headings in (words.QUANTITY_WORDS, words.VALUE_WORDS):
                if (place := self._headed(headings)) is not None:
                    values = self._values(place)
                    amounts = np.where(np.isnan(values), amounts, values)
            return float(np.nansum(amounts[self._is_cash & ~self._is_derivative]))

    def matrix(self) -> tuple[list[str], list[str], Floats]:
        """The rows' names, the headings of the columns of numbers, and those numbers."""
        with self._reading.named_in_errors():
            if not (places := self._numeric):
                raise InputError("There is no column of numbers.")
            values = self._read(places).values
            headings = [self._frame.names[place] for place in places]
            for row, column in np.argwhere(np.isnan(values))[:1]:
                raise InputError(f"{quote(self._names[row])} has no {quote(headings[column])}.")
            for name, count in Counter(self._names).most_common(1):
                if count > 1:
                    raise InputError(f"{quote(name)} has {count} rows. Keep one.")
            return self._names, headings, values

    def _column_of_names(self, known: set[str]) -> int:
        frame = self._frame
        if (asked := self._reading.find("asset_column", frame.names)) is not None:
            return asked
        keys = [words.heading(name) for name in frame.names]
        headed = [keys.index(word) for word in words.TICKER_WORDS if word in keys]
        first = int((frame.sample != Kind.EMPTY).any(0).argmax())
        last = frame.texts(first, frame.rows[-1:])[0]
        is_dated = keys[first] in words.SURE_DATE_WORDS or is_date(last)
        is_dated |= len(last) == 8 and is_date_number(last)
        if is_dated and not headed and not frame.mostly(Kind.TEXT):
            raise InputError("Its rows are dates, and not assets.", "dates")
        columns = [*headed, *frame.mostly(Kind.TEXT), first]
        spellings = set(map(words.word, known))
        return max(columns, key=lambda c: len(spellings & set(map(words.word, frame.texts(c)))))

    def _without_total(self) -> Frame:
        """A last row is a total if it says so and is a sum. TOTAL and SUM are tickers too."""
        frame = self._frame
        label = words.word(next(filter(None, frame.cells.row(frame.rows[-1]))))
        if len(frame.rows) < 2 or not re.match("(grand)?total|sum|gesamt", label):
            return frame
        for place in self._numeric:
            *parts, last = self._read([place]).values[:, 0]
            if abs(np.nansum(parts) - last) <= 0.02 * abs(last):
                return Frame(frame.cells, frame.rows[:-1], frame.names)
        return frame

    def _row_names(self, known: set[str]) -> list[str]:
        """A row with no identifier, as cash and unlisted shares have, goes by its first text."""
        frame = self._frame
        names = [words.clean(name) for name in frame.texts(self._key)]
        for row, name in enumerate(names):
            if not name.strip("-"):
                texts = (frame.cells.row(frame.rows[row])[c] for c in frame.mostly(Kind.TEXT))
                names[row] = words.clean(next((text for text in texts if text.strip("-")), ""))
                if not names[row]:
                    raise InputError(f"The asset's name is missing at {frame.place(row)}.")
        distinct = list(dict.fromkeys(names))
        spelling = dict(zip(distinct, words.respelled(distinct, known), strict=True))
        if changed := [
            f"{quote(old)} as {quote(new)}" for old, new in spelling.items() if old != new
        ]:
            self._reading.tell(f"Some names were respelled: {listed(changed, 5)}.")
        return [spelling[name] for name in names]

    def _matching(self, headings: Sequence[str], pattern: re.Pattern[str]) -> Flags:
        place = self._headed(headings)
        texts = [""] * len(self._names) if place is None else self._frame.texts(place)
        return np.array([bool(pattern.fullmatch(text)) for text in texts])

    @cached_property
    def _is_derivative(self) -> Flags:
        return self._matching(words.CLASS_WORDS, _DERIVATIVE)

    def _cash_lines(self, known: set[str]) -> Flags:
        """The lines that hold no asset. CASH is also a bank's ticker, with a sector."""
        is_cash = self._is_derivative.copy()
        is_classed = np.zeros(len(self._names), bool)
        for headings in (words.CLASS_WORDS, words.GROUP_WORDS):
            is_cash |= self._matching(headings, _CASH)
            is_classed |= self._matching(headings, re.compile(r"(?i)(?!n/?a$|other|unass)\w.*"))
        is_cash |= ~is_classed & [bool(_CASH.fullmatch(name)) for name in self._names]
        is_cash &= [name not in known for name in self._names]
        if derivatives := [
            quote(self._names[r]) for r in np.flatnonzero(is_cash & self._is_derivative)
        ]:
            self._reading.tell(f"Derivatives were left out: {listed(derivatives, 5)}.")
        return is_cash

    @cached_property
    def _numeric(self) -> list[int]:
        frame = self._frame
        places = [c for c in frame.mostly(Kind.NUMBER) if c != self._key]
        # pandas writes its row numbers under no heading.
        return [c for c in places if frame.names[c]]

    def _headed(self, headings: Sequence[str]) -> int | None:
        keys = [words.heading(name) for name in self._frame.names]
        keys[self._key] = ""
        return next((keys.index(word) for word in headings if word in keys), None)

    def _place(self, column: str | None, headings: Sequence[str], what: str) -> int:
        """The column that is named, or has a usual heading, or is the only one that can serve."""
        if column is not None:
            return words.find(column, self._frame.names, "column")
        if (place := self._headed(headings)) is not None:
            return place
        places = self._numeric
        if what in ("groups", "issuers"):
            places = [c for c in self._frame.mostly(Kind.TEXT) if c != self._key] or places
        taken = words.WEIGHT_WORDS + words.QUANTITY_WORDS + words.PRICE_WORDS + ("name",)
        if len(places) == 1 and not (
            headings and words.heading(self._frame.names[places[0]]) in taken
        ):
            return places[0]
        choices = listed([quote(name) for name in self.columns])
        raise InputError(f"No column is headed as {what}. Name one of {choices}.", "column")

    def _read(self, places: list[int]) -> Numbers:
        frame = self._frame
        reading = self._reading
        written = [c for c in self._numeric if frame.cells.stored_numbers(c) is None]
        if written and reading.options.decimal is None:
            # A column of whole shares may not show the mark, where one of prices does.
            mark = decimal_mark(frame.cells, frame.rows, np.array(written), reading)
            reading.options = reading.options.model_copy(update={"decimal": mark})
        numbers = read_numbers(frame.cells, frame.rows, np.array(places), frame.names, reading)
        if np.isinf(numbers.values).any():
            raise InputError("Every number must be finite.")
        return numbers

    def _values(self, place: int) -> Floats:
        numbers = self._read([place])
        percent_columns(numbers, [self._frame.names[place]], self._names)
        return numbers.values[:, 0]

    def _weights(self, column: str | None) -> Floats:
        if column is None and self._headed(words.WEIGHT_WORDS) is None:
            shares, prices = self._headed(words.QUANTITY_WORDS), self._headed(words.PRICE_WORDS)
            if (place := self._headed(words.VALUE_WORDS)) is not None:
                return self._shares_of(self._values(place))
            if shares is not None and prices is not None:
                price = np.where(self._is_cash, 1.0, self._values(prices))
                return self._shares_of(self._values(shares) * price)
        place = self._place(column, words.WEIGHT_WORDS, "weights")
        heading = self._frame.names[place]
        values = self._values(place)
        total = np.nansum(values)
        if words.heading(heading) in words.VALUE_WORDS:
            return self._shares_of(values)
        if self._read([place]).percent.any() or 0.5 < total <= 1.05:
            return values
        if total <= 105 and (total > 50 or _PER_CENT.search(heading)):
            return values / 100
        if total <= 0.5:
            return values
        raise InputError(
            f"{quote(heading)} sums to {total:.6g}. Weights sum to 1, or in per cent to 100."
        )

    def _shares_of(self, values: Floats) -> Floats:
        values = np.where(self._is_derivative & self._is_cash, 0.0, values)
        if not np.nansum(values) > 0:
            raise InputError("The positions have no value in all.")
        return np.asarray(values / np.nansum(values))

    def _labels(self, column: str | None, headings: Sequence[str], what: str) -> dict[str, str]:
        with self._reading.named_in_errors():
            frame = self._frame
            cells = frame.cells.take(frame.rows, np.array([self._place(column, headings, what)]))
            texts = [words.clean(text) for text in cells.to_pylist()]
            # NA is North America as often as it is a gap.
            known = (kinds_of(cells) > Kind.GAP) | (np.array(texts) == "NA")
            return self._by_name(
                [text if ok else None for text, ok in zip(texts, known, strict=True)]
            )

    def _by_name(self, values: Any, add: bool = False) -> dict[str, Any]:
        """An asset may have several rows, as tax lots do. They are added, or else must agree."""
        rows: dict[str, list[Any]] = {}
        blank = []
        values = values.tolist() if isinstance(values, np.ndarray) else values
        for name, value, is_cash in zip(self._names, values, self._is_cash, strict=True):
            if is_cash:
                continue
            if value is None or value != value:
                blank.append(quote(name))
            else:
                rows.setdefault(name, []).append(value)
        if not rows and blank:
            raise InputError("The column holds no value.")
        if blank:
            self._reading.tell(f"Assets with an empty cell were left out: {listed(blank, 5)}.")
        if not add:
            for name in (name for name, each in rows.items() if len(set(each)) > 1):
                raise InputError(
                    f"{quote(name)} has rows that differ: {listed(list(map(str, rows[name])), 3)}."
                )
            return {name: each[0] for name, each in rows.items()}
        if repeated := [quote(name) for name, each in rows.items() if len(each) > 1]:
            self._reading.tell(f"Rows of one asset were added up: {listed(repeated, 5)}.")
        return {name: fsum(each) for name, each in rows.items()}
