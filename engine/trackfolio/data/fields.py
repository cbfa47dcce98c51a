"""The base classes and number types of every spec."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field

# Strict, so that `true` and "0.1" are refused rather than read as numbers.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e12, le=1e12)]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1e12)]
Fraction = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1)]
Weight = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-100, le=100)]
Size = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=100)]
Count = Annotated[int, Field(strict=True, ge=1, le=10**9)]
Switch = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(min_length=1, max_length=200)]


class Spec(BaseModel):
    """Part of a request. Unknown fields are errors; a field's docstring is its description."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class Record(BaseModel):
    """Part of an answer. NaN is refused: an undefined figure is null."""

    model_config = ConfigDict(
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


S = TypeVar("S", bound=BaseModel)


def changed(spec: S, **changes: Any) -> S:
    """A copy with other values in some fields. They are not validated."""
    return spec.model_copy(update=changes)
