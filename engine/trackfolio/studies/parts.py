"""What the API and the workers know of a job: its kind, and the parts it is split into."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from trackfolio.data.market import Market
from trackfolio.solvers.control import Control

Output = dict[str, Any]


@dataclass(frozen=True)
class Part:
    """A piece of a job: its time limit, and the earlier parts whose output it needs."""

    seconds: float
    needs: tuple[int, ...] = ()


@dataclass(frozen=True)
class JobKind:
    """All that the API and the workers know of a kind of job."""

    name: str
    summary: str
    spec: type[BaseModel]
    request: type[BaseModel]
    result: type[BaseModel]
    check: Callable[[Market, Any], object]
    plan: Callable[[Market, Any], list[Part]]
    run: Callable[[Market, Any, int, dict[int, Output], Control], Output]
    # An output is None for a part that a cancel kept from running.
    gather: Callable[[Market, Any, list[Output | None]], BaseModel]
