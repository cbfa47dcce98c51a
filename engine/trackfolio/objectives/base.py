"""What every objective provides."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

from trackfolio.data.arrays import Floats
from trackfolio.data.errors import InputError
from trackfolio.data.fields import Spec
from trackfolio.data.market import Market
from trackfolio.model.context import Context
from trackfolio.model.form import Form
from trackfolio.model.index import Index
from trackfolio.model.regularization import Regularization


class Objective(Spec):
    """`value` is the definition and `form` restates it for solvers; tests hold the two equal."""

    maximised: ClassVar[bool] = False
    # Its value is a share of the portfolio's value, as costs are, so that the two can be compared.
    in_money: ClassVar[bool] = False
    # The length of a year only scales its value, and cannot change the best portfolio.
    scales_with_year: ClassVar[bool] = False

    @property
    def own_index(self) -> dict[str, float] | None:
        """The index's weights, if the objective was given them."""
        return None

    @property
    def given_covariance(self) -> list[list[float]] | None:
        return None

    @property
    def needs_benchmark(self) -> bool:
        return True

    @property
    def uses_series(self) -> bool:
        """Whether the value follows from the portfolio's returns, not from a covariance."""
        return True

    def check(self, context: Context) -> None:
        """Refuse data that this objective cannot use."""
        context.history_for(f"the {dict(self)['type']} objective")
        if self.needs_benchmark:
            benchmark_of(context.market)

    def against(self, index: Index) -> Self:
        """The objective, in a request that gives the index's weights."""
        return self

    def among(self, whole: Market, eligible: Sequence[str]) -> Self:
        """The objective for a window of a backtest, in which only these assets can be bought."""
        return self

    @abstractmethod
    def value(self, context: Context, weights: Floats, portfolio: Floats) -> float:
        """The value of `weights`, whose return in each period is `portfolio`."""

    def realised(self, context: Context, weights: Floats, portfolio: Floats) -> float | None:
        """The value on periods that the fit never saw, which are the context's."""
        return self.value(context, weights, portfolio)

    @abstractmethod
    def form(self, context: Context) -> Form:
        """The same for constant weights, as a minimisation."""


class Regularized(Objective):
    """A tracking objective that can give up some fit for a better one out of sample."""

    regularization: Regularization | None = None
    """Fit less closely to track better out of sample. `objective` then includes the penalty."""


def benchmark_of(market: Market) -> Floats:
    if market.benchmark is None:
        raise InputError(
            "this request is measured against a benchmark, and the data has none: give "
            "data.benchmark or benchmark_weights, or name the benchmark's column when you upload "
            "a dataset",
            "data.benchmark",
        )
    return market.benchmark
