"""Picks the strengths that a request leaves as "auto", by walking forward through its data."""

from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.data.names import per_asset
from trackfolio.diagnosis.screen import screen
from trackfolio.model.regularization.spec import Regularization, candidates
from trackfolio.objectives.base import benchmark_of
from trackfolio.problem.problem import Problem
from trackfolio.solvers.run import Run
from trackfolio.solving.request import Model

FOLDS = 3
FOLD_SHARE = 0.125
SHORTEST_FOLD = 2
TIME_SHARE = 0.5
# Enough for the search to settle; polishing further would not change which strength wins.
ITERATIONS = 3
# A few dozen periods measure an error only roughly, so a rival must win by this factor.
MARGIN = 0.9


@dataclass(frozen=True)
class Fold:
    past: Market
    next: Market


def with_strengths(market: Market, model: Model, run: Run) -> tuple[Model, list[str]]:
    """The model with numbers for its strengths, and any warning. `market` is all that it fits."""
    asked: Regularization | None = getattr(model.objective, "regularization", None)
    if asked is None or not asked.open_fields:
        return model, []
    run = replace(run.part(run.remaining * TIME_SHARE).quiet(), max_iterations=ITERATIONS)
    chosen, folds, warnings = asked.usual(market.periods), _folds(market), []
    for field in asked.open_fields:
        rivals = [chosen.model_copy(update={field: v}) for v in candidates(field, market.periods)]
        with threadpool_limits(1):
            errors = _walk(folds, [_using(_simplified(model), rival) for rival in rivals], run)
        if errors:
            totals = np.sum(errors, axis=0)
            totals[0] *= MARGIN
            chosen = rivals[int(totals.argmin())]
        if len(errors) < FOLDS:
            warnings.append(_shortfall(field, len(errors), bool(folds), run))
    return _using(model, chosen), warnings


def _folds(market: Market) -> list[Fold]:
    """Latest first, since time may run out."""
    length = int(market.periods * FOLD_SHARE)
    cuts = [market.periods - length * number for number in range(1, FOLDS + 1)]
    folds = [Fold(market.window(None, cut), market.window(cut, cut + length)) for cut in cuts]
    return folds if length >= SHORTEST_FOLD else []


def _using(model: Model, regularization: Regularization) -> Model:
    objective = model.objective.model_copy(update={"regularization": regularization})
    return model.model_copy(update={"objective": objective})


def _simplified(model: Model) -> Model:
    """Today's holdings were chosen knowing the folds' future, so nothing may tie a fold to them."""
    plain = dict.fromkeys(("holdings", "costs", "lots", "holdout"))
    limits = model.constraints.in_any_window()
    return model.model_copy(
        update={**plain, "constraints": limits, "return_model": "constant_weights"}
    )


def _walk(folds: list[Fold], models: list[Model], run: Run) -> list[list[float]]:
    """Each model's error in each fold that all of them finished."""
    errors: list[list[float]] = []
    for fold in folds:
        row = []
        for model in models:
            if run.interrupted() or (error := _error(fold, model, run)) is None:
                return errors
            row.append(error)
        errors.append(row)
    return errors


def _error(fold: Fold, model: Model, run: Run) -> float | None:
    """The mean of |e| after the fit. On so few periods it is steadier than any objective."""
    # Imported here, so that the API never loads a compiler.
    from trackfolio.solvers.search.search import Search

    problem = Problem(fold.past, model)
    try:
        screen(problem)
    except InputError:
        return None  # only the cash that whole lots leave made the mandate possible
    outcome = Search(problem, problem.form, run).solve()
    if outcome.weights is None or outcome.stop_reason in ("time_limit", "cancelled"):
        return None
    later, index = fold.next, getattr(model.objective, "benchmark_weights", None)
    tracked = later.returns @ per_asset(later, index, "objective") if index else benchmark_of(later)
    return float(np.abs(later.returns @ outcome.weights - tracked).mean())


def _shortfall(field: str, done: int, long_enough: bool, run: Run) -> str:
    if not long_enough:
        cause = f"it needs {SHORTEST_FOLD / FOLD_SHARE:.0f} periods"
    elif reason := run.interrupted():
        cause = "it was cancelled" if reason == "cancelled" else "half of the time limit was up"
    else:
        cause = "a fold had no portfolio"
    outcome = "" if done else ", so the usual value stands"
    return f"Validation of {field} ran {done} of {FOLDS} folds ({cause}){outcome}."
