"""The risk against the index, forecast from history, as docs/guides/forecasts.md describes.

An optimiser exploits every error of an estimate, so a figure measured in sample flatters it. Each
part of this one is instead what to expect of periods that were not seen, which stays true of the
portfolio that is chosen to minimise it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from threadpoolctl import threadpool_limits

from trackfolio.data.arrays import Floats
from trackfolio.data.market import Market
from trackfolio.model.holdings import Holdings
from trackfolio.model.index import Index
from trackfolio.model.regularization.constituents import constituents
from trackfolio.model.risk import recency
from trackfolio.model.risk.result import RiskResult
from trackfolio.model.risk.shape import Risk
from trackfolio.model.risk.tracking import CovarianceRisk

if TYPE_CHECKING:
    from trackfolio.model.risk.replica import Replica
    from trackfolio.model.risk.statistical import StatisticalModel

# Older periods add little to a forecast, and the time taken grows with the cube of their number.
MOST_PERIODS = 756
# Markets change, which no test inside the history shows. Both are factors on a volatility: the
# first on the whole forecast, and the second on the replica's own error besides.
OPTIMISM = 1.05
REPLICA_OPTIMISM = 1.1
# The logarithm of outcome over forecast has this standard deviation even after a long history.
LEAST_SPREAD = 0.25
# The normal quantile of a 90% interval.
DEVIATIONS = 1.645

# A request is compiled several times over, as when a conflict is explained.
_models: WeakKeyDictionary[Market, StatisticalModel] = WeakKeyDictionary()
_replicas: WeakKeyDictionary[Market, Replica] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class EstimatedRisk(CovarianceRisk):
    periods: int

    def describe(self, weights: Floats, holdings: Holdings) -> RiskResult:
        result = super().describe(weights, holdings)
        width = np.exp(DEVIATIONS * np.sqrt(LEAST_SPREAD**2 + 1 / (self.periods - 1)))
        result.interval = [result.tracking_error / width, result.tracking_error * width]
        return result


def estimated_risk(market: Market, index: Index | None, periods_per_year: float) -> EstimatedRisk:
    """Against the index's weights if they are known, and otherwise against its returns."""
    model = _model(market)
    if index is None:
        period = _against_replica(model, _replica(market))
    else:
        period = Risk(model.loadings, model.loadings @ index.weights, model.specific, index.weights)
    scale = OPTIMISM * np.sqrt(periods_per_year)
    year = Risk(
        scale * period.matrix, scale * period.target, scale**2 * period.diagonal, period.centre
    )
    return EstimatedRisk(year, market.assets, index, min(market.periods, MOST_PERIODS))


def load_estimators() -> None:
    """They need scipy, which is too slow to load with the API or on a solve's clock."""
    for name in ("statistical", "replica"):
        import_module(f"{__package__}.{name}")


def _latest(market: Market, returns: Floats) -> Floats:
    """As simple returns, in which a portfolio's is the weighted sum of its assets'."""
    latest = returns[-MOST_PERIODS:]
    return np.expm1(latest) if market.return_type == "log" else latest


def _one_thread() -> threadpool_limits:
    """The matrices are small, and on a busy machine BLAS threads mostly wait for each other."""
    return threadpool_limits(1, user_api="blas")


def _model(market: Market) -> StatisticalModel:
    from trackfolio.model.risk.statistical import fit_model  # here, as scipy is slow to load

    if market not in _models:
        with _one_thread():
            _models[market] = fit_model(_latest(market, market.returns))
    return _models[market]


def _replica(market: Market) -> Replica:
    from trackfolio.model.risk.replica import fit_replica  # here, as scipy is slow to load

    assert market.benchmark is not None
    if market not in _replicas:
        returns = _latest(market, market.returns)
        with _one_thread():
            replica = fit_replica(returns, _latest(market, market.benchmark))
            _replicas[market] = _averaged(replica, constituents(market)[0], _model(market))
    return _replicas[market]


def _averaged(replica: Replica, others: Floats, model: StatisticalModel) -> Replica:
    """The replica, moved up to half way to other estimates of the same weights.

    Their errors differ, so the mean tracks better than either. But it moves no further than its own
    error leaves room for, which keeps an exact replica exact.
    """
    step = others - replica.weights
    distance = np.sum((model.loadings @ step) ** 2) + model.specific @ step**2
    share = min(np.mean(replica.errors**2) / (distance or np.inf), 0.5)
    return replace(replica, weights=replica.weights + share * step)


def _against_replica(model: StatisticalModel, replica: Replica) -> Risk:
    """The index is the replica plus its error, of which only the factors' part can be hedged."""
    errors = replica.errors
    latest = slice(-len(errors), None)
    loadings = model.projection[:, latest] @ errors
    total = model.period_weights[latest] @ errors**2
    own_share = max(float(1 - loadings @ loadings / (total or np.inf)), 0.0)
    unavoidable = REPLICA_OPTIMISM * np.sqrt(own_share * recency.level(errors**2))
    # What no portfolio can avoid is a row that no weight changes.
    return Risk(
        matrix=np.vstack([model.loadings, np.zeros(len(replica.weights))]),
        target=np.append(model.loadings @ replica.weights + loadings, unavoidable),
        diagonal=model.specific,
        centre=replica.weights,
    )
