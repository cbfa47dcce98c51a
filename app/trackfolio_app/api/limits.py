"""Limits on what a request may ask for. The store holds those on studies and queued jobs."""

from typing import Any

from pydantic import BaseModel

from trackfolio.service import Solver
from trackfolio_app.api.errors import ApiError
from trackfolio_app.api.validation import Path, dotted
from trackfolio_worker.settings import PREFIX, Settings

MAX_PERIODS = 500_000
# What stands beside the matrix becomes Python objects, at some twenty times its size as text.
MAX_SPEC_BYTES = 64 << 20
MAX_SPEC_VALUES = 2_000_000


def check_shape(periods: int, assets: int, settings: Settings) -> None:
    """Refuse a matrix that is, or while it is being read has become, too large."""
    if assets > settings.max_assets:
        limit = f"{settings.max_assets:,} assets ({PREFIX}MAX_ASSETS)"
    elif periods * assets > settings.max_cells:
        limit = f"{settings.max_cells:,} cells ({PREFIX}MAX_CELLS)"
    elif periods > MAX_PERIODS:
        limit = f"{MAX_PERIODS:,} periods"
    else:
        return
    raise ApiError(413, "too_large", f"The data is over the limit of {limit}.", field="data")


def check_risk_shape(rows: int, factors: int, settings: Settings) -> None:
    """The same for a risk model's exposures, which have a row for each asset, or its covariance."""
    if rows > settings.max_assets:
        limit = f"{settings.max_assets:,} assets ({PREFIX}MAX_ASSETS)"
    elif rows * factors > settings.max_cells:
        limit = f"{settings.max_cells:,} cells ({PREFIX}MAX_CELLS)"
    else:
        return
    detail = f"The risk model is over the limit of {limit}."
    raise ApiError(413, "too_large", detail, field="risk_model")


def check_effort(value: Any, settings: Settings, path: Path = ()) -> None:
    """Cap the time limit and population of each solver in a spec, wherever it stands."""
    if isinstance(value, Solver):
        _check_solver(value, settings, path)
    elif isinstance(value, BaseModel):
        for name, inner in value:
            check_effort(inner, settings, (*path, name))
    elif isinstance(value, list | tuple) and value and isinstance(value[0], BaseModel):
        for position, inner in enumerate(value):
            check_effort(inner, settings, (*path, position))


def _check_solver(solver: Solver, settings: Settings, path: Path) -> None:
    caps = {"time_limit": settings.max_time_limit, "population": settings.max_population}
    for name, cap in caps.items():
        if (asked := getattr(solver, name, None) or 0) > cap:
            field = dotted((*path, name))
            detail = f"{field} is {asked:,}; the limit is {cap:,.10g} ({PREFIX}MAX_{name.upper()})."
            raise ApiError(422, "limit_exceeded", detail, field=field)
