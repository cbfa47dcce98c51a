"""Several tables as one, matched by date."""

from collections import Counter
from dataclasses import replace

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.readers import names as words
from trackfolio.readers.gaps import without_periods
from trackfolio.readers.names import listed, quote
from trackfolio.readers.report import MAX_LISTED, Joined, Reading
from trackfolio.readers.table import Flags, Source, Table, first_true


def join(sources: list[Source], reading: Reading) -> Table:
    """A row for each date that both the assets and the benchmark have. The rest are gaps."""
    sources = _named_apart(sources)
    dates = sorted({date for source in sources for date in source.table.labels})
    names = list(dict.fromkeys(name for source in sources for name in source.table.names))
    reading.limits.check_matrix(len(dates), len(names))
    table = Table(names, np.full((len(dates), len(names)), np.nan), dates, dated=True)
    row_of = {date: row for row, date in enumerate(dates)}
    column_of = {name: column for column, name in enumerate(names)}
    has_row = np.zeros(table.values.shape, bool)
    for source in sources:
        rows = [row_of[date] for date in source.table.labels]
        place = np.ix_(rows, [column_of[name] for name in source.table.names])
        table.values[place] = _merged(table.values[place], source)
        has_row[place] = True
    matched = {dates[row] for row in np.flatnonzero(has_row.all(1))}
    reading.joined = [_account(source, matched) for source in sources]
    own = [s.table.names[s.table.benchmark] for s in sources if s.table.benchmark is not None]
    wanted = reading.options.benchmark or next(iter(own), None)
    if wanted is None or len(names) == 1:
        return table
    table = replace(table, benchmark=words.find(wanted, names, "benchmark"))
    return _on_common_dates(table, has_row, reading)


def _named_apart(sources: list[Source]) -> list[Source]:
    """A lone column called Close, or by a word that the other files use too, takes their names."""
    lone = [source.table for source in sources if len(source.table.names) == 1]
    counts = Counter((table.names[0], date) for table in lone for date in table.labels[1:])
    shared = {name for (name, _), count in counts.items() if count > 1}
    named = []
    for source in sources:
        table, reading = source
        with reading.named_in_errors():
            _check_can_be_joined(table)
            names = source.names
            if len(names) == 1 and table.names[0] in shared and reading.title:
                names = [reading.title]
            elif table.is_one_security and not reading.title:
                raise InputError("Nothing names its security. Name the file after it.")
        named.append(Source(replace(table, names=names), reading))
    return named


def _check_can_be_joined(table: Table) -> None:
    if not table.dated:
        raise InputError("There are no dates, so it cannot be joined with the other tables.")
    for labels, kind in ((table.labels, "rows"), (table.names, "columns")):
        label, count = Counter(labels).most_common(1)[0]
        if count > 1:
            raise InputError(f"{quote(label)} names {count} {kind}. Keep one.")


def _merged(earlier: np.ndarray, source: Source) -> np.ndarray:
    """Tables may hold the same asset, as those of successive years do, if they agree."""
    values = source.table.values
    clash = np.abs(earlier - values) > 1e-9 * np.abs(values)
    if clash.any():
        row, column = first_true(clash)
        raise InputError(
            f"{source.table.cell(row, column)} is {values[row, column]:g} in "
            f"{source.reading.source or 'one table'}, and {earlier[row, column]:g} in another "
            "table. Keep one."
        )
    return np.where(np.isnan(values), earlier, values)


def _account(source: Source, matched: set[str]) -> Joined:
    dates = source.table.labels
    unmatched = [date for date in dates if date not in matched]
    return Joined(
        source=source.reading.source or "the table",
        names=source.table.names,
        start=dates[0],
        end=dates[-1],
        unmatched=len(unmatched),
        at=unmatched[:MAX_LISTED],
    )


def _on_common_dates(table: Table, has_row: Flags, reading: Reading) -> Table:
    """Leave out the dates of the benchmark alone, and those of the assets alone unless filled."""
    of_index = has_row[:, table.benchmark]
    of_assets = has_row.sum(1) > of_index
    kept = of_index & of_assets
    if not kept.any():
        raise InputError(
            f"The benchmark ({_span(table, of_index)}) and the assets ({_span(table, of_assets)}) "
            "have no date in common."
        )
    inside = np.logical_or.accumulate(kept) & np.logical_or.accumulate(kept[::-1])[::-1]
    if reading.options.missing in ("carry_forward", "interpolate"):
        kept = of_assets & inside
    lost = [table.labels[row] for row in np.flatnonzero(~kept & (of_assets | inside))]
    if lost:
        reading.warn(
            f"Dates that the assets and the benchmark do not share were left out: "
            f"{listed(lost, 5)}.",
            dates=lost,
        )
    table = without_periods(table, ~kept, inside, reading)
    # Where one side has far more dates, its first return covers only the end of the first period.
    if reading.detected.values == "returns" and inside.sum() > 2 * kept.sum():
        return table.rows(np.arange(1, len(table.labels)))
    return table


def _span(table: Table, rows: Flags) -> str:
    first, last = np.flatnonzero(rows)[[0, -1]]
    return f"{table.labels[first]} to {table.labels[last]}"
