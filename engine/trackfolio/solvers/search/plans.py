"""How long and how carefully to walk, from the tuning and the problem's size."""

from trackfolio.solvers.search.kernels.records import Plan
from trackfolio.solvers.search.scaled import ScaledProblem
from trackfolio.solvers.search.solutions import Solution
from trackfolio.solvers.search.tuning import TUNING, WalkTuning

# For a loss with no kink: it changes no value, and keeps every smoothed size above zero.
NO_SMOOTHING = 1e-9


def model_plan(scaled: ScaledProblem, held: int, guide: Solution | None) -> Plan:
    """A walk on the quadratic model, for a portfolio of about `held` assets near `guide`."""
    is_tail = scaled.objective.loss.tail
    tuning = TUNING.on_model
    if scaled.is_quadratic:
        tuning = TUNING.on_exact_model
    elif is_tail:
        tuning = TUNING.on_tail_model
    spread = guide.spread if guide else TUNING.first_spread
    plan = _plan(scaled, tuning, held, spread)._replace(
        on_model=True,
        exact=scaled.is_quadratic,
        correct_every=max(held // TUNING.assets_per_correction, 1),
        tolerance=TUNING.model_tolerance * guide.unit if guide else TUNING.first_tolerance,
    )
    if scaled.has_rows:
        plan = plan._replace(patience=(plan.patience + TUNING.least_patience) // 2)
    if is_tail and not guide:
        # Nothing says yet which periods are in the tail, so the walk stays on least squares.
        model_smoothing = TUNING.on_model.model_smoothing * spread
        plan = plan._replace(smoothing=0.0, model_smoothing=model_smoothing)
    return plan


def loss_plan(scaled: ScaledProblem, held: int, guide: Solution) -> Plan:
    """A walk on the smoothed loss itself."""
    is_tail = scaled.objective.loss.tail
    tuning = TUNING.on_tail if is_tail else TUNING.on_loss
    plan = _plan(scaled, tuning, held, guide.spread)
    if scaled.model_guides_poorly and not is_tail:
        plan = plan._replace(solved=tuning.solved_with_rows)
    if not scaled.has_kink:
        plan = plan._replace(smoothing=NO_SMOOTHING)
    return plan._replace(
        steps=plan.steps // TUNING.loss_step_cost,
        tolerance=TUNING.loss_tolerance * guide.unit / max(held, 10),
    )


def _plan(scaled: ScaledProblem, tuning: WalkTuning, held: int, spread: float) -> Plan:
    """What the two kinds share. `spread` is a residual's mean size."""
    model_spread = spread * scaled.smoothing_factor
    spread *= scaled.smoothing_factor**0.5
    step_work = scaled.assets * (scaled.periods + 4 * held) + 20 * held**2
    tenure = TUNING.least_tenure + TUNING.tenure_per_asset * min(held, scaled.assets - held)
    return Plan(
        on_model=False,
        exact=False,
        steps=max(TUNING.walk_work // step_work, TUNING.fewest_steps),
        patience=int(tuning.patience_per_asset * held) + TUNING.least_patience,
        priced=tuning.priced_with_rows if scaled.has_rows else tuning.priced,
        solved=tuning.solved_with_rows if scaled.has_rows else tuning.solved,
        rebuild_every=tuning.rebuild_every,
        correct_every=1,
        tenure_out=tenure,
        tenure_draw=TUNING.tenure_draw,
        tenure_in=tuning.tenure_in_per_asset * held,
        smoothing=tuning.smoothing * spread,
        model_smoothing=max(tuning.model_smoothing * model_spread, NO_SMOOTHING),
        ranking_smoothing=tuning.ranking_smoothing * spread if scaled.has_kink else NO_SMOOTHING,
        model_trust=tuning.model_trust,
        solve_trust=tuning.solve_trust,
        iterations=TUNING.neighbour_iterations,
        tolerance=0.0,
    )
