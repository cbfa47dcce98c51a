"""A fund's request in cvxpy, for SCIP and for a conic relaxation with rounding.

Each asset has four states, each with an interval of weights: not held, kept, bought and sold. SCIP
takes the states as binaries. The relaxation takes them as shares, with the perspective of the
specific risk. Neither shares code with the engine.
"""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from trackfolio.data.arrays import Floats

NOT_HELD, KEPT, BOUGHT, SOLD = range(4)
# Weights are stated in per cent, which keeps the model clear of the solvers' tolerances.
PER_CENT = 100.0


@dataclass(frozen=True, eq=False)
class Fund:
    """`market` is the checker's, and `rows` are its (name, coefficients, least, most)."""

    request: dict[str, Any]
    market: Any
    rows: Iterable[tuple[str, Floats, float, float]]

    @property
    def limits(self) -> dict[str, Any]:
        return self.request["constraints"]

    @property
    def holdings(self) -> Floats:
        return self.market.vector(self.request.get("holdings", {}))

    def intervals(self) -> tuple[Floats, Floats, Floats]:
        """States by assets: the least and the most weight, and whether the state is possible."""
        limits = self.limits
        index = self.market.index
        before = self.holdings
        band = limits.get("max_active_weight", 1.0)
        least = np.maximum(index - band, before * limits.get("no_sell", False))
        most = np.minimum(index + band, limits.get("max_weight_multiple", 1e9) * index).clip(0, 1)
        floor = np.maximum(least, limits.get("min_weight", 0.0))
        step = limits.get("min_trade", 0.0)
        low = np.array([least, np.maximum(floor, before), np.maximum(floor, before + step), floor])
        high = np.array([0 * most, np.minimum(most, before), most, np.minimum(most, before - step)])
        possible = low <= high
        possible[[KEPT, SOLD]] &= before > 0
        return low * possible, high * possible, possible

    def traded(self, states: Any) -> Any:
        return states[BOUGHT] + states[SOLD] + cp.multiply(states[NOT_HELD], self.holdings > 0)


def scip(fund: Fund, seconds: float) -> Floats | None:
    """The limit is SCIP's own, so building the model is free."""
    states = cp.Variable((4, len(fund.holdings)), boolean=True)
    options = {"limits/time": seconds, "limits/gap": 1e-4}
    return _solve(fund, states, solver="SCIP", scip_params=options)


def rounded_relaxation(fund: Fund, seconds: float) -> Floats | None:
    """Keep the largest shares that the counts allow, and solve again for the weights."""
    states = cp.Variable((4, len(fund.holdings)), nonneg=True)
    if _solve(fund, states, perspective=True, solver="CLARABEL", time_limit=seconds) is None:
        return None
    shares = states.value.copy()
    owned = fund.holdings > 0
    trading = _largest(fund.traded(shares).value, fund.limits.get("max_trades"))
    shares[KEPT, owned & ~trading] = np.inf
    shares[NOT_HELD, ~owned & ~trading] = np.inf
    held = _largest(shares[KEPT:].sum(axis=0) - shares[NOT_HELD], fund.limits.get("max_assets"))
    if "max_assets" in fund.limits:
        shares[NOT_HELD, ~held] = np.inf
    if "max_assets" not in fund.limits or not (owned.any() or "min_weight" in fund.limits):
        shares[NOT_HELD, held] = -np.inf
    chosen = np.eye(4)[shares.argmax(axis=0)].T
    return _solve(fund, cp.Constant(chosen), solver="CLARABEL", time_limit=seconds)


def _largest(values: Floats, count: int | None) -> Floats:
    return np.isin(np.arange(len(values)), np.argsort(-values)[:count])


def _solve(fund: Fund, states: Any, perspective: bool = False, **options: Any) -> Floats | None:
    limits = fund.limits
    low, high, possible = fund.intervals()
    parts = cp.Variable(low.shape)
    weights = cp.sum(parts, axis=0)
    before = PER_CENT * fund.holdings
    trades = parts - cp.multiply(states, before[None, :])
    turnover = cp.sum(trades[BOUGHT] - trades[SOLD] - trades[NOT_HELD]) / PER_CENT
    count = cp.sum(fund.traded(states))
    variance, rules = _variance(fund, parts, states if perspective else None)
    rules += [
        cp.sum(states, axis=0) == 1,
        states <= possible,
        parts >= cp.multiply(states, PER_CENT * low),
        parts <= cp.multiply(states, PER_CENT * high),
        cp.sum(weights) == PER_CENT,
    ]
    capped = {"max_assets": cp.sum(states[KEPT:]), "max_trades": count, "max_turnover": turnover}
    rules += [total <= limits[name] for name, total in capped.items() if name in limits]
    if "max_tracking_error" in limits:
        rules.append(variance <= (PER_CENT * limits["max_tracking_error"]) ** 2)
    for _, coefficients, least, most in fund.rows:
        exposure = coefficients @ weights / PER_CENT
        rules += [exposure >= least] * bool(least > -np.inf)
        rules += [exposure <= most] * bool(most < np.inf)

    objective = fund.request["objective"]
    value = variance
    if objective["type"] == "score":
        value = fund.market.vector(objective["coefficients"]) @ weights / PER_CENT
    elif objective["type"] == "utility":
        costs = fund.request["costs"]
        cost = costs["proportional"] * turnover + costs["fixed"] * count
        value = objective["risk_aversion"] * variance + PER_CENT**2 * cost
    try:
        with warnings.catch_warnings(action="ignore"):
            cp.Problem(cp.Minimize(value), rules).solve(**options)
    except cp.SolverError:
        return None
    if parts.value is None:
        return None
    # Each weight goes exactly into its state's interval.
    state = (states.value.argmax(axis=0), np.arange(low.shape[1]))
    return np.clip(weights.value / PER_CENT, low[state], high[state])


def _variance(fund: Fund, parts: Any, shares: Any) -> tuple[Any, list[Any]]:
    """The active variance in per cent squared, and the cones that state its perspective."""
    market = fund.market
    index = PER_CENT * market.index
    active = cp.sum(parts, axis=0) - index
    values, vectors = np.linalg.eigh(market.factor_covariance)
    loadings = market.exposures @ (vectors * np.sqrt(values.clip(0)))
    common = cp.sum_squares(loadings.T @ active)
    if shares is None:
        return common + cp.sum_squares(cp.multiply(np.sqrt(market.specific), active)), []
    state, asset = np.nonzero(fund.intervals()[2])
    share = shares[state, asset]
    offset = parts[state, asset] - cp.multiply(share, index[asset])
    squares = cp.Variable(len(asset))
    cones = cp.SOC(squares + share, cp.vstack([2 * offset, squares - share]))
    return common + market.specific[asset] @ squares, [cones]
