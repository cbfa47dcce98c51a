"""How long and how carefully to walk. Smoothings are shares of the mean size of a residual.

The figures come from randomised trials of time to the best known value on windows of real
markets. Most can be halved or doubled at little cost.
"""

from trackfolio.solvers.search.finds import Find
from trackfolio.solvers.search.kernels.records import Plan
from trackfolio.solvers.search.landscape import Landscape

SHARP = 1e-9
# A residual's mean size before any portfolio is known, on the landscape's scale.
FIRST_SPREAD = 0.1
# In multiplications.
WALK_WORK = 4_000_000_000


def gliding(landscape: Landscape, size: int, guide: Find | None) -> Plan:
    """For a portfolio of about `size` assets, near `guide`."""
    exact, bound = landscape.quadratic, landscape.has_rows
    spread = guide.spread if guide else FIRST_SPREAD
    return Plan(
        frozen=True,
        exact=exact,
        steps=_most_steps(landscape, size),
        patience=(8 if exact else 4) * size // (2 if bound else 1) + 4,
        priced=16 if bound else 3,
        solved=3 if bound else 2,
        refresh=64,
        # Each step moves the residuals less when more assets are held.
        tilt=max(size // 35, 1),
        tenure=_tenure(landscape, size),
        stay=(0.25 if exact else 0.12) * size,
        smoothing=0.0 if exact or landscape.loss.tail else 0.65 * spread,
        blur=SHARP if exact else 1.8 * spread,
        focus=0.15 * spread if landscape.kinked else SHARP,
        tolerance=1e-5 * guide.unit if guide else 1e-8,
    )


def striding(landscape: Landscape, size: int, guide: Find) -> Plan:
    bound, spread = landscape.has_rows, guide.spread * landscape.sharpness
    return Plan(
        frozen=False,
        exact=False,
        steps=_most_steps(landscape, size) // 8,
        patience=size // 2 + 4,
        priced=24 if bound else 16,
        solved=3 if bound or landscape.delicate else 1,
        refresh=10,
        tilt=1,
        tenure=_tenure(landscape, size),
        stay=0.15 * size,
        smoothing=0.5 * spread if landscape.kinked else SHARP,
        blur=spread,
        focus=0.2 * spread if landscape.kinked else SHARP,
        tolerance=5e-3 * guide.unit / max(size, 10),
    )


def _most_steps(landscape: Landscape, size: int) -> int:
    """Enough for about a second on a large problem, so that its results come in as it goes."""
    step = landscape.assets * (landscape.periods + 4 * size) + 20 * size**2
    return max(WALK_WORK // step, 32)


def _tenure(landscape: Landscape, size: int) -> float:
    return 2 + 0.13 * min(size, landscape.assets - size)
