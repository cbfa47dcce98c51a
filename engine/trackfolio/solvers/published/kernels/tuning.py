"""Every constant of the published methods that is our choice, and not a paper's.

A paper's own parameters stand in the file of its method.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    # Tolerances.
    # How far a limit may be passed: a tenth of what the verifier allows, so that what passes here
    # passes there.
    feasibility: float = 1e-10
    # A projection aims at a tenth of that again.
    projection: float = 1e-11
    # A weight, or a difference of weights, that is this small is a rounding error.
    negligible: float = 1e-12

    # Repair.
    # How often a candidate is projected onto the limits that it breaks, and in how many steps.
    projections: int = 3
    projection_steps: int = 30
    # A step costs N times the square of the active limits, and cannot be interrupted. These two
    # bound it, and leave any further broken limits to selection.
    active_limits: int = 200
    step_operations: int = 50_000_000

    # DECS starts on no more assets than have buy-ins of this share of the budget in all, so that
    # the members' weights can still differ.
    initial_buy_ins: float = 0.75

    # Greedy methods.
    # Added to each variance, as a share of the typical one. It lets a duplicate column join a
    # set, and moves no weight that matters.
    ridge: float = 1e-10
    # As a share of the largest score of a single asset, a smaller gain adds no asset.
    least_gain: float = 1e-9

    # Baselines stop after this many steps, unless `max_iterations` is given.
    baseline_steps: int = 20_000

    # Time.
    # The deadline and a cancel are checked about this often.
    batch_seconds: float = 0.02
    # The share of the time that is kept back for a polish.
    polish_share: float = 0.1

    # Memory. Larger requests are refused.
    # Members times assets.
    population_cells: int = 20_000_000
    # Width times assets times the most that can be held.
    beam_cells: int = 30_000_000
    # Ward's method needs the distance between every two assets.
    clustered_assets: int = 3000


TUNING = Tuning()
