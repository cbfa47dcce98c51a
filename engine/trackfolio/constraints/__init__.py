"""Constraints. Each file holds one: its fields, its check, its formulation and its remedy."""

from trackfolio.constraints.base import Mandate
from trackfolio.constraints.cash_reserve import CashReserve
from trackfolio.constraints.concentration import MaxConcentration
from trackfolio.constraints.count import AssetCount
from trackfolio.constraints.exclude import Exclude
from trackfolio.constraints.factors import FactorLimits
from trackfolio.constraints.groups import Groups
from trackfolio.constraints.include import Include
from trackfolio.constraints.linear import LinearLimits
from trackfolio.constraints.max_active_weight import MaxActiveWeight
from trackfolio.constraints.max_gross import MaxGross
from trackfolio.constraints.max_issuer_weight import MaxIssuerWeight
from trackfolio.constraints.max_tracking_error import MaxTrackingError
from trackfolio.constraints.max_trade import MaxTrade
from trackfolio.constraints.max_trades import MaxTrades
from trackfolio.constraints.max_weight import MaxWeight
from trackfolio.constraints.max_weight_multiple import MaxWeightMultiple
from trackfolio.constraints.mean_return import MeanReturn
from trackfolio.constraints.min_trade import MinTrade
from trackfolio.constraints.min_weight import MinWeight
from trackfolio.constraints.one_way import OneWay
from trackfolio.constraints.shorts import Shorts
from trackfolio.constraints.turnover import MaxTurnover


# The registry. Fields and results list the last base first, so a new constraint goes on top.
class Constraints(
    MaxGross,
    CashReserve,
    OneWay,
    MinTrade,
    MaxTrades,
    MaxIssuerWeight,
    FactorLimits,
    MaxWeightMultiple,
    MaxActiveWeight,
    MaxTrackingError,
    MaxTrade,
    MaxTurnover,
    LinearLimits,
    Groups,
    MeanReturn,
    MaxConcentration,
    MaxWeight,
    MinWeight,
    Shorts,
    Exclude,
    Include,
    AssetCount,
    Mandate,
):
    """The mandate. Weights also sum to 1, and are not negative unless `allow_short` is set."""
