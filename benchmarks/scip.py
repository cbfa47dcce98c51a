"""A request as a mixed-integer programme in SCIP. It shares no code with the engine's solvers."""

from dataclasses import dataclass
from time import process_time
from typing import Any

import numpy as np
from pyscipopt import Model, quicksum

from benchmarks.random_mandates import Request
from trackfolio import Market

# Returns are stated in per cent, which keeps the objective clear of SCIP's tolerances.
PER_CENT = 100.0


@dataclass(frozen=True)
class Answer:
    """`value` is infinite if SCIP found no portfolio."""

    value: float
    proved: bool
    seconds: float


def solve_with_scip(market: Market, request: Request, seconds: float) -> Answer:
    """For the objectives and limits that `random_mandate` draws."""
    programme = Programme(market, request)
    scip = programme.scip
    scip.setParams({"limits/time": seconds, "timing/clocktype": 1, "limits/gap": 1e-5})
    scip.setParam("numerics/feastol", 1e-7)
    started = process_time()
    scip.optimize()
    value = programme.value(scip.getObjVal()) if scip.getNSols() else np.inf
    return Answer(value, scip.getStatus() in ("optimal", "gaplimit"), process_time() - started)


class Programme:
    def __init__(self, market: Market, request: Request) -> None:
        self.scip = Model()
        self.scip.hideOutput()
        self.market = market
        self.request = request
        self.limits = request["constraints"]
        self.cap = self.limits.get("max_weight", 1.0)
        self.weights = [self._weight(name) for name in market.assets]
        self.holdings = [request.get("holdings", {}).get(name, 0.0) for name in market.assets]
        self._limit_positions()
        self._limit_exposures()
        self._fund(self._limit_trades())
        self._minimise()

    def value(self, optimum: float) -> float:
        """The programme's objective, as the request's."""
        kind = self.request["objective"]["type"]
        periods = self.market.periods
        if kind == "rms":
            return float(np.sqrt(optimum / periods) / PER_CENT)
        if kind in ("variance", "min_variance"):
            return optimum / (periods - 1) / PER_CENT**2
        return optimum / PER_CENT / (periods if kind == "downside" else 1)

    def _weight(self, name: str) -> Any:
        least = -self.cap * self.limits["allow_short"]
        if lots := self.request.get("lots"):
            step = lots["lot_sizes"] * lots["prices"][name] / lots["budget"]
            counts = np.trunc(np.array([least, self.cap]) / step * (1 + 1e-12))
            return step * self.scip.addVar(vtype="I", lb=counts[0], ub=counts[1])
        return self.scip.addVar(lb=least, ub=self.cap)

    def _split(self, amount: Any, least: float, most: float) -> tuple[Any, Any]:
        """The size of an amount that is 0 or between `least` and `most` in size, and whether 0."""
        scip = self.scip
        parts = [scip.addVar(), scip.addVar()]
        chosen = [scip.addVar(vtype="B"), scip.addVar(vtype="B")]
        scip.addCons(amount == parts[0] - parts[1])
        scip.addCons(quicksum(chosen) <= 1)
        for part, is_chosen in zip(parts, chosen, strict=True):
            scip.addCons(part <= most * is_chosen)
            scip.addCons(part >= least * is_chosen)
        return quicksum(parts), quicksum(chosen)

    def _limit_positions(self) -> None:
        scip = self.scip
        buy_in = self.limits.get("min_weight", 0.0)
        sizes, self.held = zip(
            *(self._split(w, buy_in, self.cap) for w in self.weights), strict=True
        )
        scip.addCons(quicksum(self.held) <= self.limits.get("max_assets", len(sizes)))
        if rule := self.limits.get("concentration"):
            counted = [scip.addVar() for _ in sizes]
            for size, part in zip(sizes, counted, strict=True):
                large = scip.addVar(vtype="B")
                scip.addCons(size <= rule["threshold"] + self.cap * large)
                scip.addCons(part >= size - rule["threshold"] * (1 - large))
            scip.addCons(quicksum(counted) <= rule["limit"])

    def _limit_exposures(self) -> None:
        weights = dict(zip(self.market.assets, self.weights, strict=True))
        for band in self.limits.get("groups", []) + self.limits.get("linear", []):
            coefficients = band.get("coefficients") or dict.fromkeys(band["assets"], 1.0)
            exposure = quicksum(c * weights[name] for name, c in coefficients.items())
            self.scip.addCons(exposure >= band["min"])
            self.scip.addCons(exposure <= band["max"])

    def _limit_trades(self) -> Any:
        """Returns the turnover."""
        scip = self.scip
        if "holdings" not in self.request:
            return 0.0
        least = self.limits.get("min_trade", 0.0)
        sizes = []
        traded = []
        for weight, holding, held in zip(self.weights, self.holdings, self.held, strict=True):
            size, is_traded = self._split(weight - holding, 0.0, self.cap + abs(holding))
            # Selling all of a position is allowed at any size.
            scip.addCons(size >= least * (is_traded + held - 1))
            sizes.append(size)
            traded.append(is_traded)
        scip.addCons(quicksum(traded) <= self.limits.get("max_trades", len(traded)))
        if "max_turnover" in self.limits:
            scip.addCons(quicksum(sizes) <= self.limits["max_turnover"])
        return quicksum(sizes)

    def _fund(self, turnover: Any) -> None:
        rate = self.request.get("costs", {}).get("proportional", 0.0)
        spent = quicksum(self.weights) + rate * turnover
        self.scip.addCons(spent <= 1)
        self.scip.addCons(spent >= 1 - self.request.get("lots", {}).get("max_cash", 0.0))

    def _minimise(self) -> None:
        scip = self.scip
        objective = self.request["objective"]
        kind = objective["type"]
        table = PER_CENT * np.column_stack([self.market.returns, -self.market.benchmark])
        table[:, -1] *= kind != "min_variance"
        if kind in ("variance", "min_variance"):
            table -= table.mean(axis=0)
        squared = kind in ("rms", "variance", "min_variance")
        if squared:
            # The triangular factor has the same sum of squares, in fewer and sparser rows.
            table = np.linalg.qr(table, mode="r")
        errors = [
            quicksum(c * w for c, w in zip(line[:-1], self.weights, strict=True)) + line[-1]
            for line in table
        ]
        level = scip.addVar(lb=None) if kind == "cvar" else 0.0
        losses = [scip.addVar() for _ in errors]
        for error, loss in zip(errors, losses, strict=True):
            if squared:
                residual = scip.addVar(lb=None)
                scip.addCons(residual == error)
                scip.addCons(loss >= residual * residual)
            else:
                scip.addCons(loss >= -error - level)
            if kind == "absolute":
                scip.addCons(loss >= error)
        share = 1 / ((1 - objective["level"]) * len(errors)) if kind == "cvar" else 1.0
        scip.setObjective(level + share * quicksum(losses))
