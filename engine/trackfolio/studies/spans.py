"""Which periods each window of a schedule fits on and holds for."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.studies.results import Span
from trackfolio.studies.specs import Schedule

Rows = tuple[int, int]


def rebalances(market: Market, schedule: Schedule) -> Sequence[int]:
    """For each window, the first period for which its portfolio is held."""
    earliest = schedule.window + schedule.lag
    if earliest >= market.periods:
        lag = f" and schedule.lag {schedule.lag}" if schedule.lag else ""
        raise InputError(
            f"schedule.window is {schedule.window}{lag}, which leaves none of the data's "
            f"{market.periods} periods to test on; choose a shorter window",
            "schedule.window",
        )
    if isinstance(schedule.step, int):
        return range(earliest, market.periods, schedule.step)
    if rows := [row for row in _first_rows(market, schedule.step) if row >= earliest]:
        return rows
    raise InputError(
        f"no {schedule.step} ends between the first window and the end of the data; choose a "
        "shorter window or step",
        "schedule.step",
    )


def _first_rows(market: Market, unit: str) -> list[int]:
    """The periods that end in a later week, month or quarter than the period before."""
    if market.dates is None:
        raise InputError(
            f"schedule.step is {unit!r}, but the data has no dates; give a number of periods",
            "schedule.step",
        )
    days = np.array([stamp[:10] for stamp in market.dates], "datetime64[D]")
    months = days.astype("datetime64[M]").astype(int)
    # Day 0 was a Thursday, and a week begins on Monday.
    numbers = {"week": (days.astype(int) + 3) // 7, "month": months, "quarter": months // 3}
    return [int(row) + 1 for row in np.flatnonzero(np.diff(numbers[unit]))]


def hold_rows(market: Market, schedule: Schedule) -> list[Rows]:
    """For each window, from its rebalance to the next."""
    return list(pairwise([*rebalances(market, schedule), market.periods]))


def fit_rows(schedule: Schedule, rebalance: int) -> Rows:
    stop = rebalance - schedule.lag
    return (stop - schedule.window if schedule.type == "rolling" else 0), stop


def span_of(market: Market, start: int, stop: int) -> Span:
    dates = market.dates
    return Span(
        rows=[start, stop],
        start=dates[start] if dates else None,
        end=dates[stop - 1] if dates else None,
    )
