"""What `missing` and `missing_edges` would do to a table, worked out before anything is done.

A refusal tries the other values in the same way, and so advises only those that work.
"""

from dataclasses import dataclass, field
from itertools import product

import numpy as np

from trackfolio.readers.options import ReadOptions
from trackfolio.readers.table import Flags, Table, first_true

_MISSING = ("drop_assets", "drop_periods", "carry_forward", "interpolate", "keep")
_EDGES = ("drop_assets", "drop_periods", "keep")


@dataclass
class Plan:
    rows: Flags
    """The rows that stay."""
    columns: Flags
    """The columns that stay."""
    steps: list[tuple[str, Flags]] = field(default_factory=list)
    """Each action, with the gaps that it deals with."""
    obstacle: str = ""
    """Why the plan fails, if it does."""


class Gaps:
    """Where a table has no value. Only the gaps in the rows of `span` need a remedy."""

    def __init__(self, table: Table, span: Flags, is_prices: bool) -> None:
        self.table = table
        self.span = span
        self.is_prices = is_prices
        self.every = np.isnan(table.values)
        self.leading = np.logical_and.accumulate(self.every)
        self.edges = self.leading | np.logical_and.accumulate(self.every[::-1])[::-1]

    def plan(self, missing: str, missing_edges: str | None) -> Plan:
        periods, columns = self.every.shape
        plan = Plan(np.ones(periods, bool), np.ones(columns, bool))
        at_edges = self.edges & (missing_edges is not None)
        if missing_edges != "drop_periods" and self.table.benchmark is not None:
            at_edges[:, self.table.benchmark] = False
        for action, gaps in ((missing_edges, at_edges), (missing, self.every & ~at_edges)):
            cells = gaps & plan.rows[:, None] & plan.columns
            if action is None or not cells[self.span].any():
                continue
            if action == "drop_periods":
                # Before the span too, where the price that starts its first period may then lie.
                plan.rows &= ~cells.any(1)
            else:
                cells[~self.span] = False
            if action == "drop_assets":
                plan.columns &= ~cells.any(0)
            plan.steps.append((action, cells))
            plan.obstacle = self._obstacle(action, cells, plan)
            if plan.obstacle:
                break
        return plan

    def _obstacle(self, action: str, cells: Flags, plan: Plan) -> str:
        benchmark = self.table.benchmark
        if action == "error":
            count = int(cells.sum())
            return self._first(cells) + (f", the first of {count:,} gaps" if count > 1 else "")
        if action == "carry_forward" and (cells & self.leading).any():
            return f"{self._first(cells & self.leading)}, and none before it to carry forward"
        if action == "interpolate" and (cells & self.edges).any():
            return f"{self._first(cells & self.edges)}, and none on one side to interpolate from"
        if action in ("drop_assets", "keep") and benchmark is not None:
            of_index = cells & (np.arange(cells.shape[1]) == benchmark)
            if of_index.any():
                first = self._first(of_index)
                return f"The benchmark {first}, and it can neither be dropped nor keep gaps"
        if plan.columns.sum() <= (benchmark is not None):
            return "Every asset has a gap, so dropping them leaves none"
        if not self._has_a_period(plan.rows):
            worst = self.table.names[int(cells.sum(0).argmax())]
            return f"Dropping the periods with gaps leaves none; {worst!r} has the most gaps"
        return ""

    def _has_a_period(self, rows: Flags) -> bool:
        if not self.is_prices:
            return bool((rows & self.span).any())
        ends = rows & self.span
        ends[[rows.argmax(), self.span.argmax()]] = False
        return bool(ends.any())

    def _first(self, cells: Flags) -> str:
        row, column = first_true(cells)
        return f"{self.table.names[column]!r} has no value at {self.table.labels[row]}"


def advice(gaps: Gaps, options: ReadOptions) -> tuple[str, str]:
    """A sentence with the values that would read the table, and the option that it is about."""

    def works(missing: str, missing_edges: str | None) -> bool:
        return not gaps.plan(missing, missing_edges).obstacle

    at_edges = options.missing_edges
    for_edges = [value for value in _EDGES if works(options.missing, value)]
    if for_edges and at_edges is None and options.missing != "error":
        return f"Set `missing_edges` to {_either(for_edges)}.", "missing_edges"
    verb = "Set" if options.missing == "error" else "Change"
    if values := [value for value in _MISSING if works(value, at_edges)]:
        return f"{verb} `missing` to {_either(values)}.", "missing"
    if for_edges:
        verb = "Set" if at_edges is None else "Change"
        return f"{verb} `missing_edges` to {_either(for_edges)}.", "missing_edges"
    for missing, missing_edges in product(_MISSING, _EDGES):
        if works(missing, missing_edges):
            return f"Use `missing={missing}` with `missing_edges={missing_edges}`.", "missing"
    return "Too little is left under any option: fill the gaps in the file.", "missing"


def _either(values: list[str]) -> str:
    said = [f"{value} (for a backtest)" if value == "keep" else value for value in values]
    return " or ".join(filter(None, [", ".join(said[:-1]), said[-1]]))
