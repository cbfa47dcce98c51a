"""The service's results, joined to their data and request so that they can show themselves."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import BaseModel, PrivateAttr

from trackfolio.data.market import Market
from trackfolio.model.results import Conflict, SolveResult
from trackfolio.notebook.display import as_html, as_text
from trackfolio.report.blocks import Report, Table, percent, table
from trackfolio.report.page import REPORTS, render_page
from trackfolio.studies import results as studies

if TYPE_CHECKING:
    import pandas


class Weighted:
    """A result that holds a portfolio."""

    if TYPE_CHECKING:
        weights: dict[str, float]

    def weights_series(self) -> "pandas.Series[float]":
        """The held assets' weights as a pandas Series, largest first."""
        import pandas

        series = pandas.Series(self.weights, dtype=float, name="weight").rename_axis("asset")
        return series.sort_values(ascending=False, kind="stable")


class Reported(BaseModel):
    """A result that has a report, and displays the head of it."""

    _kind: ClassVar[str]
    _market: Market = PrivateAttr()
    _spec: Any = PrivateAttr()

    @classmethod
    def _of(cls, result: BaseModel, market: Market, spec: Any) -> Self:
        reported = cls.model_validate(result.model_dump(by_alias=True))
        reported._market = market
        reported._spec = spec
        return reported

    def report(self, path: str | PathLike[str] | None = None) -> str | Path:
        """The HTML page with charts, which needs no network. With `path`, it is saved there."""
        page = render_page(self._kind, self._market, self._spec, self, "Solved in Python")
        if path is None:
            return page
        Path(path).write_text(page, "utf-8")
        return Path(path)

    def __repr__(self) -> str:
        if not hasattr(self, "_market"):  # made from its JSON
            return super().__repr__()
        return as_text(*self._head())

    __str__ = __repr__

    def _repr_html_(self) -> str | None:
        return as_html(*self._head()) if hasattr(self, "_market") else None

    def _head(self) -> tuple[Report, Table | None]:
        report = REPORTS[self._kind](self._market, self._spec, self)
        return report, self._main_table(report)

    def _main_table(self, report: Report) -> Table | None:
        return next((block for block in report.blocks if isinstance(block, Table)), None)


class Portfolio(Reported, Weighted, SolveResult):
    """What `track` gives: a `SolveResult` that has weights."""

    _kind = "solve"

    def _main_table(self, report: Report) -> Table | None:
        if not self.weights:
            return super()._main_table(report)
        largest = sorted(self.weights.items(), key=lambda held: -abs(held[1]))
        return table("Weights", ["Asset", "Weight"], ([n, percent(w)] for n, w in largest))


class Window(Weighted, studies.BacktestWindow):
    """One fit of a backtest."""


class Point(Weighted, studies.FrontierPoint):
    """One value of a frontier's setting."""


class Row(Weighted, studies.CompareRow):
    """One model of a comparison."""


class Backtest(Reported, studies.BacktestResult):
    """What `backtest` gives."""

    _kind = "backtest"
    windows: list[Window]  # type: ignore[assignment]


class Frontier(Reported, studies.FrontierResult):
    """What `frontier` gives."""

    _kind = "frontier"
    points: list[Point]  # type: ignore[assignment]


class Comparison(Reported, studies.CompareResult):
    """What `compare` gives."""

    _kind = "compare"
    rows: list[Row]  # type: ignore[assignment]


class StressTest(Reported, Weighted, studies.StressResult):
    """What `stress` gives."""

    _kind = "stress"


class NoPortfolioError(RuntimeError):
    """The solve ended without a portfolio. Raised so that no caller trades to empty weights."""

    result: Portfolio


class InfeasibleError(NoPortfolioError):
    """The mandate is proved impossible."""

    @property
    def conflict(self) -> Conflict | None:
        """The constraints that clash, and the nearest limits that would work."""
        return self.result.conflict
