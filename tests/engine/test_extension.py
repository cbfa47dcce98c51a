"""A constraint from outside the package is served everywhere (docs/internals/extending.md)."""

from dataclasses import dataclass, replace
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from trackfolio import Control, EvaluateSpec, InputError, Model, evaluate, solve
from trackfolio.constraints import Constraints
from trackfolio.constraints.base import Constraint
from trackfolio.constraints.rule import Limit, compare
from trackfolio.data.arrays import Floats
from trackfolio.studies.kinds import KINDS
from trackfolio.synthetic import synthetic_market


# -- docs: begin
class Liquidity(Constraint):
    daily_volumes: dict[str, float] | None = None
    """What trades in a day of each asset, as a share of the portfolio's value."""
    max_days: float = 1.0
    """The most days of volume that a position may be."""

    def rules(self, context):
        if self.daily_volumes is not None:
            volumes = context.per_asset(self.daily_volumes, "constraints.daily_volumes", 1.0)
            yield DaysToSell("max_days", self.max_days, volumes)


@dataclass(frozen=True, eq=False)
class DaysToSell(Limit):
    volumes: Floats

    def check(self, weights):
        return compare(self.name, np.max(np.abs(weights) / self.volumes), upper=self.limit)

    def narrow(self, region):
        region.bound(-self.limit * self.volumes, self.limit * self.volumes)


class LiquidMandate(Liquidity, Constraints):
    pass


# -- docs: end

MARKET = synthetic_market(6, 40, seed=3)
VOLUMES = np.array([0.1, 0.3, 0.15, 0.25, 0.2, 0.12])
NAMED = dict(zip(MARKET.assets, VOLUMES.tolist(), strict=True))
MANDATE = LiquidMandate(daily_volumes=NAMED, max_days=1.5, max_assets=3)


def least_error(held):
    """Variables: the three weights, and each period's over- and underperformance."""
    eye = np.eye(MARKET.periods)
    budget = np.r_[np.ones(3), np.zeros(2 * len(eye))]
    rows = np.vstack([np.hstack([MARKET.returns[:, held], -eye, eye]), budget])
    bounds = [(0, 1.5 * VOLUMES[i]) for i in held] + [(0, None)] * (2 * len(eye))
    found = linprog(1 - budget, A_eq=rows, b_eq=np.r_[MARKET.benchmark, 1], bounds=bounds)
    return found.fun if found.success else np.inf


@pytest.mark.parametrize("solver", ["auto", "milp"])
def test_it_is_solved_to_the_optimum(solver):
    result = solve(MARKET, Model(constraints=MANDATE, solver={"type": solver}))
    best = min(least_error(list(held)) for held in combinations(range(6), 3))
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-4))
    assert best > solve(MARKET, Model(constraints={"max_assets": 3})).objective * 1.01


def test_whole_lots_keep_to_it():
    lots = {"budget": 100, "prices": dict.fromkeys(MARKET.assets, 5), "max_cash": 0}
    result = solve(MARKET, Model(constraints=MANDATE, lots=lots))
    counts = np.array(list(product(*(range(int(30 * v + 1e-9) + 1) for v in VOLUMES))))
    counts = counts[(counts.sum(axis=1) == 20) & (np.count_nonzero(counts, axis=1) <= 3)]
    errors = np.abs(counts / 20 @ MARKET.returns.T - MARKET.benchmark).sum(axis=1)
    assert result.objective == pytest.approx(errors.min())


def test_it_follows_a_backtest_with_a_late_listing():
    returns = MARKET.returns.copy()
    returns[:12, 1] = np.nan
    mandate = LiquidMandate(daily_volumes=NAMED, max_days=1.5, max_assets=4)
    market, job = replace(MARKET, returns=returns), KINDS["backtest"]
    spec = job.spec(constraints=mandate, schedule={"window": 10, "step": 10})
    job.check(market, spec)
    outputs = [job.run(market, spec, index, {}, Control()) for index in range(3)]
    result = job.gather(market, spec, outputs)
    assert [window.eligible for window in result.windows] == [5, 5, 6]
    for window in result.windows:
        assert window.rebalanced
        assert all(weight <= 1.5 * NAMED[name] + 1e-9 for name, weight in window.weights.items())
    assert any("max_days" in window.binding for window in result.windows)


def test_it_is_verified_and_named_in_conflicts_with_a_remedy():
    spec = EvaluateSpec(constraints=MANDATE, weights={MARKET.assets[0]: 1})
    assert [(c.name, c.value) for c in evaluate(MARKET, spec).violations] == [("max_days", 10)]
    with pytest.raises(InputError, match="max_assets and max_days cannot hold together"):
        solve(MARKET, Model(constraints=MANDATE.model_copy(update={"max_assets": 2})))
    groups = [
        {"name": "first", "assets": MARKET.assets[:2], "min": 0.5},
        {"name": "second", "assets": MARKET.assets[1:2], "max": 0.3},
    ]
    mandate = LiquidMandate(daily_volumes=NAMED, max_days=1.5, groups=groups)
    remedies = solve(MARKET, Model(constraints=mandate)).conflict.remedies
    assert {remedy.constraint: remedy.value for remedy in remedies}["max_days"] == 2


def test_the_guide_shows_this_code():
    source = Path(__file__).read_text("utf-8")
    code = source.partition("# -- docs: begin\n")[2].partition("# -- docs: end")[0].strip()
    (guide,) = (Path(__file__).parents[2] / "docs").rglob("extending.md")
    assert code in guide.read_text("utf-8")
