"""Every constant that tunes the search on whole lots. None can make an answer infeasible.

They come from trials on the random mandates of `benchmarks.mandates` and on real markets. Work is
counted in moves and never in seconds, so a longer time limit only continues the same search.
"""

from typing import NamedTuple

from trackfolio.solvers.lots.kernels.records import Adaptation, Mix


class Plan(NamedTuple):
    """One run of annealing."""

    # Where its temperature starts, on a logarithmic scale from the coldest (0) to the hottest (1).
    heat: float
    # How fast penalties adapt. A fast pace finds rare feasible portfolios, and a slow one refines.
    pace: float = 2.5
    # Whether it makes short strides alone, and so keeps near its start.
    local: bool = False


class Tuning(NamedTuple):
    mix: Mix = Mix(
        # The chance that a move changes one asset alone, and else that it changes yet another.
        one_leg=0.08,
        further_leg=0.45,
        # That its first asset is sold in full or goes back to its holding.
        exchange=0.3,
        # That a leg draws from all assets, not from those that are active.
        opening=0.15,
        # That a leg stays within the groups of the leg before.
        peer=0.6,
        # That strides may be as long as a position, whatever the temperature.
        long_stride=0.15,
        # How many assets are tried for one whose lots fit the cash, and for an active peer.
        payer_tries=5,
        peer_tries=8,
    )
    adaptation: Adaptation = Adaptation(
        # A penalty falls, while its limit is kept, at this share of the pace at which it rises.
        relief=0.3,
        # It stays between one temperature for a typical change and this many.
        penalty_range=1e15,
        # The share of short strides that should be accepted.
        stride_acceptance=0.1,
        # A move is not scored if it needs to beat the least score seen by this many temperatures.
        hope=2.0,
    )
    # A cold run could not undo an early breach, so its penalties start this many times higher.
    cold_penalty: float = 1e4

    # Temperatures, as multiples of quantiles of what a sample of moves does to the score.
    sample: int = 400
    hottest_quantile: float = 0.5
    hottest: float = 0.3
    coldest_quantile: float = 0.1
    coldest: float = 0.05
    # Colder than this share of the hottest, nothing is left to gain.
    widest_range: float = 1e-7

    # The runs of one round, those that round continuous weights, and that for any feasible lots.
    plans: tuple[Plan, ...] = (
        Plan(1.0),
        Plan(0.7),
        Plan(1.0, pace=15.0),
        Plan(0.45),
        Plan(0.8, local=True),
    )
    rounding_plans: tuple[Plan, ...] = (Plan(0.0, local=True), Plan(0.8, local=True), Plan(0.3))
    feasibility_plan: Plan = Plan(1.0, pace=20.0)
    # A run in the first round has this many moves for each asset, and each round is longer.
    first_moves: int = 300
    growth: float = 1.3
    # A run that rounds counts only the assets held, and at least this many.
    least_rounded: int = 20
    # A run has at least this many stages, each with at least this many moves.
    stages: int = 200
    stage_moves: int = 40
    # The clock is read after about this many multiplications, of which a move has this many more.
    slice_work: float = 2e7
    move_work: int = 400

    # The search has converged after this many moves, times assets squared, without a gain.
    patience: float = 20_000
    # And none gives up sooner than this.
    least_patience: int = 30_000
    # A gain is this share of the score.
    gain: float = 1e-4
    # `max_iterations` allows this many moves for each iteration.
    moves_an_iteration: int = 5000

    # A search that only rounds, or has next to nothing to gain, waits this many for each asset.
    brief_patience: int = 2000

    # The share of the time for a first feasible portfolio.
    first_share: float = 0.3
    # The share for the dual bound and its dive. A dive this near to its bound needs no other start.
    dual_share: float = 0.5
    dive_gap: float = 5e-3
    # Otherwise the continuous problem gets a share of the time and, if its matrix has no more than
    # these entries, a count of iterations.
    brief_entries: int = 200_000
    brief_iterations: int = 8
    brief_share: float = 0.25
    # Lots are fine if they lose less than this share of the continuous score. The choice of
    # assets then matters more than the rounding, and gets this share of the time that is left.
    fine_loss: float = 0.03
    continuous_share: float = 0.7
    # Up to this loss it still gets this share, since annealing chooses poorly among many assets.
    coarse_loss: float = 0.3
    coarse_share: float = 0.35
    # If they lose less than this, next to nothing is left to gain.
    negligible_loss: float = 2e-3
    # Among few assets annealing chooses as well as any search, and this stands in for these losses.
    few_assets: int = 30
    loss_among_few: float = 3e-4
    # Cash and costs of more than this many typical lots are placed by a convex solve.
    many_lots: float = 30
    funding_share: float = 0.3
    # The share of the time left for a bound, and the most seconds.
    bound_share: float = 0.25
    bound_seconds: float = 2.0
    # While nothing is feasible, this many runs take turns with the integer programme.
    feasibility_runs: int = 12
    feasibility_share: float = 0.3
    # Under `milp`, the share for finding a start.
    start_share: float = 0.3
    # `auto` tries for a proof on a linear problem this small, within this many nodes.
    proof_assets: int = 12
    proof_entries: int = 1500
    proof_nodes: int = 500
    # A stopped solve still owes a portfolio, and gets this long to round one.
    grace_seconds: float = 0.12


TUNING = Tuning()
