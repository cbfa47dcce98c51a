"""The library under its first name. New code should `import trackfolio`."""

from pkgutil import extend_path

from trackfolio import (
    Control,
    EvaluateSpec,
    Evaluation,
    InputError,
    Market,
    Model,
    Progress,
    SolveResult,
    build_market,
    evaluate,
    solve,
    warm_up,
)

# A program's own `engine` folder with no `__init__.py` would otherwise be hidden by this package.
__path__ = extend_path(__path__, __name__)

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
