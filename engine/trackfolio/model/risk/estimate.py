"""The risk against the index, estimated from history."""

import numpy as np

from trackfolio.data.market import Market
from trackfolio.model.form import Form
from trackfolio.model.index import Index
from trackfolio.model.regularization import Regularization
from trackfolio.model.risk.shape import Risk
from trackfolio.model.risk.tracking import CovarianceRisk, TrackingRisk

SHRINKAGE = Regularization(shrinkage=0.8)


def estimated_risk(market: Market, index: Index | None, periods_per_year: float) -> TrackingRisk:
    """Against the index's weights if they are known, and otherwise against its returns."""
    to_annual = np.sqrt(periods_per_year / (market.periods - 1))
    rows = (market.returns - market.returns.mean(axis=0)) * to_annual
    if index is not None:
        sample = Form.of(rows, rows @ index.weights, power=2, centre=index.weights)
    else:
        assert market.benchmark is not None
        sample = Form.of(rows, (market.benchmark - market.benchmark.mean()) * to_annual, power=2)
    shrunk = SHRINKAGE.apply(sample, market)
    shape = Risk(shrunk.matrix, shrunk.target, shrunk.ridge, shrunk.centre)
    return CovarianceRisk(shape, market.assets, index)
