"""Which periods each window of a schedule fits on and holds for."""

from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.studies.results import Span
from trackfolio.studies.specs import Schedule


def rebalances(market: Market, schedule: Schedule) -> range:
    """For each window, the first period that it does not see."""
    if schedule.window >= market.periods:
        raise InputError(
            f"schedule.window is {schedule.window}, which leaves none of the data's "
            f"{market.periods} periods to test on; choose a shorter window",
            "schedule.window",
        )
    return range(schedule.window, market.periods, schedule.step)


def fit_rows(schedule: Schedule, rebalance: int) -> tuple[int, int]:
    return (rebalance - schedule.window if schedule.type == "rolling" else 0), rebalance


def span_of(market: Market, start: int, stop: int) -> Span:
    dates = market.dates
    return Span(
        rows=[start, stop],
        start=dates[start] if dates else None,
        end=dates[stop - 1] if dates else None,
    )
