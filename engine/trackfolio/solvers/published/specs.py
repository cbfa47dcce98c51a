"""The specs of the published methods."""

from trackfolio.solvers.published.baselines.specs import (
    Baseline,
    EqualWeight,
    MaxSharpe,
    MostDiversified,
    RiskParity,
)
from trackfolio.solvers.published.evolutionary.de import De
from trackfolio.solvers.published.evolutionary.decs import Decs
from trackfolio.solvers.published.evolutionary.ga import Ga
from trackfolio.solvers.published.greedy.specs import Beam, HillClimbing, Widened

__all__ = [
    "Baseline",
    "Beam",
    "De",
    "Decs",
    "EqualWeight",
    "Ga",
    "HillClimbing",
    "MaxSharpe",
    "MostDiversified",
    "RiskParity",
    "Widened",
]
