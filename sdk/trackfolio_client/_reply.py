"""The base classes of the generated models."""

from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict

if TYPE_CHECKING:
    import pandas


class Reply(BaseModel):
    """Fields that a later service adds are kept, and can be read as attributes."""

    model_config = ConfigDict(extra="allow", protected_namespaces=(), defer_build=True)


class Weighted(Reply):
    """A reply that holds a portfolio."""

    if TYPE_CHECKING:
        weights: Any

    def weights_series(self) -> "pandas.Series[float]":
        """The held assets' weights as a pandas Series, largest first."""
        import pandas

        series = pandas.Series(self.weights or {}, dtype=float, name="weight")
        return series.rename_axis("asset").sort_values(ascending=False, kind="stable")
