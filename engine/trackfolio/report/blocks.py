"""What a page is made of. All text in a block is plain text; the template escapes it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

MOST_ROWS = 500
MISSING = "\N{EN DASH}"


@dataclass(frozen=True)
class Chart:
    title: str
    traces: list[dict[str, Any]]
    layout: dict[str, Any]
    note: str = ""
    wide: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: list[Sequence[str]]
    # Columns of words, which are set flush left.
    text: Sequence[int] = (0,)
    note: str = ""
    wide: bool = False


Block = Chart | Table | None


@dataclass(frozen=True)
class Report:
    """A block is None where the job has nothing to put in it."""

    title: str
    facts: list[tuple[str, str]]
    blocks: list[Block] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # A sentence under the facts.
    verdict: str = ""


def table(
    title: str,
    columns: Sequence[str],
    rows: Iterable[Sequence[str]],
    *,
    text: Sequence[int] = (0,),
    note: str = "",
    wide: bool = False,
) -> Table | None:
    shown = list(islice(rows, MOST_ROWS + 1))
    if len(shown) > MOST_ROWS:
        note = f"The first {MOST_ROWS} rows; the job's result has them all. {note}"
    return Table(title, columns, shown[:MOST_ROWS], text, note, wide) if shown else None


def number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return MISSING
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e15 else f"{value + 0:.{digits}g}"


def decimal(value: float | None) -> str:
    """Four digits, and no exponent however small it is."""
    if value is None or abs(value) >= 1:
        return number(value)
    return np.format_float_positional(round(value, 10) + 0.0, 4, fractional=False, trim="-")


def percent(value: float | None, decimals: int = 2) -> str:
    if value is None:
        return MISSING
    return f"{value:z,.{decimals}%}" if abs(value) < 1e4 else f"{100 * value:.3g}%"


def shares(count: float | None) -> str:
    if count is None:
        return MISSING
    return f"{count:,.0f}" if count == round(count) else f"{count:,.3f}"


def money(amount: float | None) -> str:
    return MISSING if amount is None else f"{amount:z,.2f}"


def words(code: str) -> str:
    return code.replace("_", " ")
