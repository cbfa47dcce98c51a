"""The `risk_model` of a request."""

from collections import Counter
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from trackfolio.data.arrays import Floats
from trackfolio.data.errors import InputError
from trackfolio.data.fields import Name, Number, Spec
from trackfolio.data.names import listing

LARGEST_ENTRY = 1e12


class RiskModel(Spec):
    """A factor model: the covariance of the assets' returns is X F X' + diag(D)."""

    assets: Annotated[list[Name], Field(min_length=1)]
    """The assets that it covers. Without `data`, they are the universe."""
    factors: Annotated[list[Name], Field(min_length=1, max_length=2000)]
    """The factors' names."""
    exposures: list[list[Number]]
    """X: a row for each asset, with a value for each factor."""
    factor_covariance: list[list[Number]]
    """F: factors by factors. A volatility of 20% is a variance of 0.04."""
    specific_variances: list[Number]
    """D: one variance for each asset."""
    periods_per_year: Annotated[float, Field(strict=True, gt=0, le=1e8)]
    """How many of the variances' periods make a year: 1 for annual figures, 252 for daily."""

    def arrays(self) -> tuple[Floats, Floats, Floats]:
        """X, F and D, once their names, shapes and values have been checked."""
        for field in ("assets", "factors"):
            counts = Counter(getattr(self, field))
            if repeated := [name for name, count in counts.items() if count > 1]:
                message = f"risk_model.{field} repeats {listing(repeated)}; name each once"
                raise InputError(message, f"risk_model.{field}")
        exposures = self._table("exposures", "assets", "factors")
        covariance = self._table("factor_covariance", "factors", "factors")
        specific = self._table("specific_variances", "assets")
        if (negative := np.flatnonzero(specific < 0)).size:
            raise InputError(
                "risk_model.specific_variances is negative for "
                f"{listing(self.assets[i] for i in negative)}; a variance is 0 or more",
                "risk_model.specific_variances",
            )
        return exposures, covariance, specific

    def _table(self, field: str, rows: str, columns: str | None = None) -> Floats:
        """A field as an array, with a row for each name in `rows` and a value for each column."""
        values: Any = getattr(self, field)
        names = getattr(self, rows)
        path = f"risk_model.{field}"
        if len(values) != len(names):
            unit = "rows" if columns else "values"
            message = (
                f"{path} has {len(values)} {unit}, and risk_model.{rows} has {len(names)} names"
            )
            raise InputError(message, path)
        if columns:
            width = len(getattr(self, columns))
            for name, row in zip(names, values, strict=True):
                if len(row) != width:
                    raise InputError(
                        f"{path} has {len(row)} values for {name!r}, and risk_model.{columns} has "
                        f"{width} names",
                        path,
                    )
        table = np.asarray(values, float)
        if (bad := np.argwhere(~(np.abs(table) <= LARGEST_ENTRY))).size:
            raise InputError(f"{path} has no finite number for {names[bad[0, 0]]!r}", path)
        return table
