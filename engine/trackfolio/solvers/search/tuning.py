"""Every constant that tunes the search. None of them can make an answer infeasible.

They come from randomised trials of time to the best known value on windows of real markets. Most
can be halved or doubled at little cost. A smoothing is a share of the mean size of a residual,
and a margin is a share of the objective, unless it says otherwise. A pair is the two ends of a
random draw.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class WalkTuning:
    """For one kind of walk. Its fields become those of a `Plan`, which explains them."""

    patience_per_asset: float
    tenure_in_per_asset: float
    rebuild_every: int
    priced: int
    solved: int
    # Prices are less reliable under rows, so more moves get a second look.
    priced_with_rows: int
    solved_with_rows: int
    smoothing: float
    model_smoothing: float
    ranking_smoothing: float
    # 0 gives the safe curvature of reweighted least squares. A tail needs 1, Newton's own: the
    # safe one would weigh periods that are far from the tail nearly like those in it.
    model_trust: float
    solve_trust: float = 0.8


@dataclass(frozen=True)
class Tuning:
    # Walks.
    on_exact_model: WalkTuning = WalkTuning(
        patience_per_asset=8,
        tenure_in_per_asset=0.25,
        rebuild_every=64,
        priced=3,
        solved=2,
        priced_with_rows=16,
        solved_with_rows=3,
        smoothing=0.0,
        model_smoothing=0.0,
        ranking_smoothing=0.0,
        model_trust=0.0,
    )
    on_model: WalkTuning = WalkTuning(
        patience_per_asset=4,
        tenure_in_per_asset=0.12,
        rebuild_every=64,
        priced=3,
        solved=2,
        priced_with_rows=16,
        solved_with_rows=3,
        smoothing=0.65,
        model_smoothing=1.8,
        ranking_smoothing=0.15,
        model_trust=0.0,
    )
    # A tail's model smoothing shrinks with `smoothing_factor`, and the others with its square root.
    on_tail_model: WalkTuning = WalkTuning(
        patience_per_asset=4,
        tenure_in_per_asset=0.12,
        rebuild_every=64,
        priced=3,
        solved=2,
        priced_with_rows=16,
        solved_with_rows=3,
        smoothing=1.1,
        model_smoothing=8.5,
        ranking_smoothing=0.15,
        model_trust=1.0,
    )
    on_tail: WalkTuning = WalkTuning(
        patience_per_asset=0.5,
        tenure_in_per_asset=0.15,
        rebuild_every=10,
        priced=16,
        solved=1,
        priced_with_rows=24,
        solved_with_rows=3,
        smoothing=0.65,
        model_smoothing=5.0,
        ranking_smoothing=0.15,
        model_trust=1.0,
        solve_trust=1.0,
    )
    on_loss: WalkTuning = WalkTuning(
        patience_per_asset=0.5,
        tenure_in_per_asset=0.15,
        rebuild_every=10,
        priced=16,
        solved=1,
        priced_with_rows=24,
        solved_with_rows=3,
        smoothing=0.5,
        model_smoothing=1.0,
        ranking_smoothing=0.2,
        model_trust=0.5,
    )
    # Much smoothing finds a tail's deep basins and little finds their floors, so a child's walk on
    # the tail multiplies the smoothing by a draw.
    tail_smoothing_draw: tuple[float, float] = (0.45, 1.1)
    # Under rank weights it also favours volatile portfolios, so every walk on the model draws.
    ranked_smoothing_draw: tuple[float, float] = (0.35, 1.0)
    least_patience: int = 4
    # An asset stays out for this many steps, plus a share of the assets held, times a draw.
    least_tenure: float = 2.0
    tenure_per_asset: float = 0.13
    tenure_draw: tuple[float, float] = (0.3, 1.3)
    # A step moves the residuals less when more are held, so corrections thin out by this count.
    assets_per_correction: int = 35
    # A walk's multiplications: about a second, so that a large problem's results keep coming.
    walk_work: int = 4_000_000_000
    fewest_steps: int = 32
    # A step on the loss costs about this many on the model.
    loss_step_cost: int = 8
    # The least gain that counts: on the model, and on the loss for all the assets together.
    model_tolerance: float = 1e-5
    loss_tolerance: float = 5e-3
    # Before any portfolio is known, on the problem's scale: that gain, and a residual's mean size.
    first_tolerance: float = 1e-8
    first_spread: float = 0.1
    # A walk may come to hold twice as many assets as it starts with, or this many. Its memory grows
    # with the square of that, and its descendants go on from where it ends.
    least_room: int = 600
    # How many of its best portfolios a walk keeps, and how many it remembers having passed.
    elite: int = 6
    visited: int = 4096

    # Weight solves.
    # How far the ties of rank-weighted losses are smoothed, beside the kink at zero.
    tie_width: float = 0.5
    neighbour_iterations: int = 12
    level_iterations: int = 30
    level_factor: float = 0.25
    precision: float = 3e-3
    # For the first solve after a walk with no parent, on the problem's scale.
    first_smoothing: float = 0.03
    # A walk's elite are solved at the rough smoothing if within the first margin of their best,
    # and then at the fine one if within the second.
    rough_smoothing: float = 0.12
    fine_smoothing: float = 0.005
    elite_margin: float = 0.003
    rough_margin: float = 0.0005
    # A portfolio that may be returned goes on down to this, at this precision.
    final_smoothing: float = 1e-4
    final_precision: float = 0.01
    # A polish of given weights goes from the first to the second, on the problem's scale.
    polish_smoothing: tuple[float, float] = (0.01, 1e-3)

    # A model guides poorly with fewer periods than this for each held asset, up to so many assets.
    periods_per_asset: int = 4
    most_assets_counted: int = 24
    # The margins above then grow by this factor.
    poor_model_margin: float = 10.0

    # Column generation, where no count binds.
    # Assets enter in batches of this share of those held, and at least so many.
    batch_share: float = 1 / 3
    least_batch: int = 8
    batch_precision: float = 1e-3
    # The smoothing of the first solve, on the problem's scale; where it restarts; how it falls.
    opening_smoothing: float = 0.1
    restart_smoothing: tuple[float, float] = (0.02, 0.5)
    restart_factor: float = 1 / 3
    # The count binds, or nearly, with no more than this share of it unused.
    unused_share: float = 0.05

    # Starts.
    # A random start holds no more than this, unless it must; the walk adds what helps.
    start_size: int = 48
    # A mutation removes this share of a parent's assets, counting no more than so many.
    mutation_share: tuple[float, float] = (0.15, 0.6)
    most_mutable: int = 60
    # For a loss that is not convex, this share of the mutations adds noise to the periods' weights
    # instead, to reach another local optimum of the same assets.
    noise_chance: float = 0.2
    most_noise: float = 0.3
    # Where held assets have a choice of pieces, such as a sign or whether to trade, this share of
    # the mutations moves up to so many of them to another piece instead.
    flip_chance: float = 0.5
    most_flips: int = 4
    # The share of the children that have two parents. Of those, this share takes most of both
    # parents' assets for the walk to thin out, and the rest take half of each.
    crossover_chance: float = 0.6
    union_chance: float = 0.5
    union_share: float = 0.75
    # The share of random starts whose first model is fitted at the best member's residuals.
    guided_chance: float = 0.7
    # The share of starts that walk on the loss: as a rule, where a model guides poorly, on a tail.
    loss_walk_chance: float = 0.05
    poor_model_loss_walk_chance: float = 0.7
    tail_loss_walk_chance: float = 1.0
    # The share of those that walk on the model first.
    model_first_chance: float = 0.5

    # The population.
    first_population: float = 5.0
    population_growth: float = 1.4
    largest_population: float = 40.0
    # It ends after this many walks a member with no new best.
    stall_per_member: int = 4
    # Two solutions compete for one place if no more than this share of their assets differ.
    near_share: float = 0.1
    # The search has converged once this many populations have ended within the margin of the best.
    confirmations: int = 5
    same_margin: float = 2e-4
    # After this share of the time, the first population breeds from the random starts that it has.
    seeding_share: float = 0.15

    # Side tasks.
    # After so many walks or this share of the time with nothing feasible, the rescue begins.
    rescue_after: int = 8
    rescue_share: float = 0.2
    # A drifting portfolio's true value is worth a look this far behind the best on the tangent.
    drift_margin: float = 0.03


TUNING = Tuning()
