"""The `regularization` of an objective."""

from typing import Annotated, Literal, Self

from pydantic import Field

from trackfolio.data.fields import Fraction, Size, Spec
from trackfolio.data.market import Market
from trackfolio.model.form import Form
from trackfolio.model.regularization.reshape import regularised

Strength = float | None


def candidates(field: str, periods: int) -> tuple[Strength, ...]:
    """What "auto" chooses from. The first is the usual best, and stands when nothing beats it."""
    choices: dict[str, tuple[Strength, ...]] = {
        "shrinkage": (0.8, 0.4, 0.0),
        "ridge": (0.1, 0.5, 0.0),
        "half_life": (max(periods / 2, 1.0), max(periods / 4, 1.0), None),
    }
    return choices[field]


class Regularization(Spec):
    """How to hold the fit back from chasing noise. No strength depends on the data's scale.

    A solve picks each strength given as "auto" by walk-forward validation on the periods that it
    fits, within its time limit. An evaluation takes the first value listed for it.
    """

    shrinkage: Fraction | Literal["auto"] = 0.0
    """From 0 to 1: how far the history is replaced by a model of it, with a few common factors,
    independent noise and the benchmark's weights of today. "auto" tries 0.8, 0.4 and 0."""
    factors: Annotated[int, Field(strict=True, ge=0, le=50)] = 3
    """How many principal components of the assets' returns over the benchmark the model keeps."""
    ridge: Size | Literal["auto"] = 0.0
    """Adds this multiple of the sum of squared weights, times the median asset's squared error
    against the benchmark, to the squared error. "auto" tries 0.1, 0.5 and 0."""
    half_life: Annotated[float, Field(strict=True, ge=1, le=1e9)] | Literal["auto"] | None = None
    """A period counts half as much as the one this many periods later. "auto" tries a half and a
    quarter of the data's length, and equal weights."""

    @property
    def open_fields(self) -> list[str]:
        return [name for name, value in self if value == "auto"]

    def usual(self, periods: int) -> Self:
        """With the usual value wherever it says "auto"."""
        return self.model_copy(update={n: candidates(n, periods)[0] for n in self.open_fields})

    def apply(self, form: Form, market: Market) -> Form:
        return regularised(form, market, **dict(self.usual(market.periods)))
