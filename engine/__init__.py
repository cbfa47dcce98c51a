"""Portfolio problems and their solvers, with no network, store or queue.

The names in `__all__` are the public interface. Every submodule is internal.
"""

from engine.control import Control
from engine.errors import InputError
from engine.evaluation import evaluate
from engine.market import Market, build_market
from engine.solving import solve, warm_up
from engine.spec.model import EvaluateSpec, Model
from engine.spec.result import Evaluation, Progress, SolveResult

__all__ = [
    "Control",
    "EvaluateSpec",
    "Evaluation",
    "InputError",
    "Market",
    "Model",
    "Progress",
    "SolveResult",
    "build_market",
    "evaluate",
    "solve",
    "warm_up",
]
