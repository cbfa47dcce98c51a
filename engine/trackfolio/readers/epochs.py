"""Dates written as a count of days. Each program counts from a day of its own."""

from datetime import datetime, timedelta

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.readers.options import Epoch
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Floats

# The count that each gives to 1970-01-01.
_COUNT_AT_1970: dict[Epoch, int] = {
    "unix": 0,
    "excel": 25_569,
    "excel_1904": 24_107,
    "sas": 3_653,
    "matlab": 719_529,
    "ordinal": 719_163,
    "julian": 2_440_588,
}
# An epoch other than the spreadsheet's is guessed only if it puts the dates in 1900 to 2035.
_EARLIEST = -25_567
_LATEST = 24_106


def is_day_count(number: float) -> bool:
    """Whether a number is in the range of some epoch, and is no year, 202401 or 20240131."""
    return 10_000 <= number < 80_000 or 694_000 <= number < 743_000 or 2.416e6 <= number < 2.464e6


def moment_of(count: float, epoch: Epoch) -> datetime:
    # A Julian day begins at noon.
    noon = 0.5 if epoch == "julian" and not count.is_integer() else 0
    days = count - _COUNT_AT_1970[epoch] + noon
    if not -130_000 < days < 150_000:
        raise InputError(f"{count:.15g} is no date in the epoch {epoch}.", field="date_epoch")
    return datetime(1970, 1, 1) + timedelta(seconds=round(days * 86_400))


def choose_epoch(counts: Floats, reading: Reading) -> Epoch:
    """The epoch under which the counts look most like a market's calendar."""
    if reading.options.date_epoch:
        return reading.options.date_epoch
    misfits = {}
    for epoch, count_at_1970 in _COUNT_AT_1970.items():
        days = np.floor(counts).astype(np.int64) - count_at_1970
        if epoch.startswith("excel"):
            is_plausible = epoch == reading.serial_epoch and counts.max() < 80_000
        else:
            is_plausible = days.min() >= _EARLIEST and days.max() <= _LATEST
        if is_plausible:
            misfits[epoch] = _misfit(days.astype("datetime64[D]"))
    if not misfits:
        raise InputError(
            f"The dates run from {counts.min():.15g} to {counts.max():.15g}, which fits no count "
            "of days. Write dates as 2024-01-31."
        )
    epoch, *rivals = [epoch for epoch in misfits if misfits[epoch] < min(misfits.values()) + 0.1]
    if rivals:
        reading.warn(
            f"The dates are counts of days, and {counts[0]:.15g} was read as "
            f"{moment_of(counts[0], epoch).date()}. If that is wrong, set `date_epoch` to "
            f"{' or '.join(rivals)}."
        )
    return epoch


def _misfit(days: np.ndarray) -> float:
    """Markets give weekdays, or the first or the last days of months. How far these are off."""
    months = days.astype("datetime64[M]")
    at_weekends = np.mean(~np.is_busday(days))
    not_first = np.mean(days != months)
    not_last = np.mean(days + 1 != months + 1)
    return float(min(at_weekends, not_first, not_last))
