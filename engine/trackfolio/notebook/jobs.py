"""The service's jobs as functions. Their arguments are those of the SDK's methods."""

from typing import Any, TypeVar

from trackfolio.notebook import results
from trackfolio.notebook.intake import market_and_spec
from trackfolio.notebook.keywords import with_tracking_error
from trackfolio.notebook.running import run_job
from trackfolio.solvers.control import Control
from trackfolio.studies.attempt import why_none
from trackfolio.studies.kinds import KINDS

R = TypeVar("R", bound=results.Reported)


def track(
    data: Any = None,
    benchmark: Any = None,
    *,
    progress: bool | None = None,
    control: Control | None = None,
    **options: Any,
) -> results.Portfolio:
    """Find a portfolio: by default, the one with the least forecast tracking error.

        track(returns, benchmark, max_assets=50, max_weight=0.05, time_limit=5)

    `data` holds returns, periods by assets: a pandas or polars frame, an array, or a `Market`.
    With `values="prices"` it holds prices, and with a `risk_model` it may be left out.
    `benchmark` is a Series, which is aligned by date, a column's name, or a value for each row.

    Other keywords are the request's fields. Those of `constraints`, and the solver's `time_limit`,
    `seed` and `max_iterations`, may stand alone, and a type's name may stand for an `objective`
    or a `solver`. Series and frames are matched by name.

    `progress` shows or hides a line of progress, which is otherwise shown in a notebook or a
    terminal. `control` sets the threads, or cancels from another thread.

    Raises InputError for a faulty request, and NoPortfolioError where there is no portfolio.
    """
    options = with_tracking_error(options)
    found = _run(results.Portfolio, data, benchmark, options, progress, control)
    if found.weights:
        return found
    infeasible = found.status == "infeasible"
    error = (results.InfeasibleError if infeasible else results.NoPortfolioError)(why_none(found))
    error.result = found
    raise error


def backtest(
    data: Any,
    benchmark: Any = None,
    *,
    progress: bool | None = None,
    control: Control | None = None,
    **options: Any,
) -> results.Backtest:
    """Refit on the windows of a `schedule`, and measure out of sample.

    The arguments are those of `track`, but the default objective is the service's, `absolute`.
    """
    return _run(results.Backtest, data, benchmark, options, progress, control)


def frontier(
    data: Any = None,
    benchmark: Any = None,
    *,
    progress: bool | None = None,
    control: Control | None = None,
    **options: Any,
) -> results.Frontier:
    """Solve for each value of a `sweep`. The other arguments are those of `backtest`."""
    return _run(results.Frontier, data, benchmark, options, progress, control)


def compare(
    data: Any = None,
    benchmark: Any = None,
    *,
    progress: bool | None = None,
    control: Control | None = None,
    **options: Any,
) -> results.Comparison:
    """Solve several `models` on the same data. The other arguments are those of `backtest`."""
    return _run(results.Comparison, data, benchmark, options, progress, control)


def stress(
    data: Any,
    benchmark: Any = None,
    *,
    progress: bool | None = None,
    control: Control | None = None,
    **options: Any,
) -> results.StressTest:
    """Put given `weights` through simulated bull and bear markets. The data is as for `track`."""
    return _run(results.StressTest, data, benchmark, options, progress, control)


def _run(
    result_class: type[R],
    data: Any,
    benchmark: Any,
    options: dict[str, Any],
    progress: bool | None,
    control: Control | None,
) -> R:
    kind = KINDS[result_class._kind]
    market, spec = market_and_spec(kind.spec, data, benchmark, options)
    return result_class._of(run_job(kind, market, spec, progress, control), market, spec)
