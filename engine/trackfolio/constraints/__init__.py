"""Constraints. Each file holds one: its fields, its check, its formulation and its remedy."""

from trackfolio.constraints.base import Mandate
from trackfolio.constraints.concentration import MaxConcentration
from trackfolio.constraints.count import AssetCount
from trackfolio.constraints.exclude import Exclude
from trackfolio.constraints.groups import Groups
from trackfolio.constraints.include import Include
from trackfolio.constraints.linear import LinearLimits
from trackfolio.constraints.max_trade import MaxTrade
from trackfolio.constraints.max_weight import MaxWeight
from trackfolio.constraints.mean_return import MeanReturn
from trackfolio.constraints.min_weight import MinWeight
from trackfolio.constraints.shorts import Shorts
from trackfolio.constraints.turnover import MaxTurnover


# The registry. Fields and results list the last base first, so a new constraint goes on top.
class Constraints(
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
