"""What the dates of a market say about its calendar."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from trackfolio.data.arrays import Floats, Ints

DAYS_A_YEAR = 365.25
CONVENTIONS = (52, 26, 12, 4, 2, 1)
# By the number of days a week on which the market is open.
TRADING_DAYS = {5: 252, 6: 302, 7: 365}
LONGEST_HOLIDAY = 7

Moments = NDArray[np.datetime64]


def infer_periods_per_year(dates: Sequence[str] | None) -> float | None:
    """The convention that the spacing of ISO dates suggests, or else their plain rate."""
    moments = _moments(dates)
    steps = _days_between(moments)
    if not len(steps) or (usual := np.median(steps)) <= 0:
        return None
    over_a_weekend = len(steps) < 3 and usual <= 4
    if usual <= 1.5 or over_a_weekend:
        days, counts = np.unique(moments.astype("datetime64[D]"), return_counts=True)
        # The first and the last day may be cut short.
        whole_days = counts[1:-1] if len(counts) > 2 else counts
        return float(TRADING_DAYS[_days_a_week(days.astype(np.int64))] * whole_days.mean())
    for count in CONVENTIONS:
        if abs(DAYS_A_YEAR / usual / count - 1) < 0.1:
            return float(count)
    return float(DAYS_A_YEAR / steps.mean())


def holes(dates: Sequence[str] | None) -> list[tuple[int, float]]:
    """The periods that are longer than a holiday explains, with their days, longest first."""
    steps = _days_between(_moments(dates))
    if len(steps) < 3:
        return []
    found = np.flatnonzero(steps > max(1.75 * np.median(steps), LONGEST_HOLIDAY))
    return [(int(step) + 1, float(steps[step])) for step in sorted(found, key=lambda s: -steps[s])]


def _moments(dates: Sequence[str] | None) -> Moments:
    try:
        return np.array(dates or (), "datetime64[ms]")
    except ValueError:
        return np.array((), "datetime64[ms]")


def _days_between(moments: Moments) -> Floats:
    return np.asarray(np.diff(moments) / np.timedelta64(1, "D"))


def _days_a_week(days: Ints) -> int:
    """How many days of the week are open more often than not. A rare session opens none."""
    steps = np.diff(days)
    # A hole in the calendar says nothing of the week.
    shut = [days[:-1][(steps > k) & (steps <= LONGEST_HOLIDAY)] + k for k in range(1, 7)]
    times_open = np.bincount(days % 7, minlength=7)
    times_shut = np.bincount(np.concatenate(shut) % 7, minlength=7)
    # Day 0 was a Thursday. In under a week of dates, some days are neither open nor shut.
    weekend_is_open = bool(times_open[2] and times_open[3])
    if weekend_is_open and (times_open >= times_shut).all():
        return 7
    return 6 if (times_open > times_shut).sum() == 6 else 5
