"""One pass over part of a population: breed, repair, judge, select."""

from trackfolio.data.arrays import Floats, Ints
from trackfolio.solvers.jit.random import State, below, uniform
from trackfolio.solvers.published.kernels.breeding import cross, differ, differ_plainly
from trackfolio.solvers.published.kernels.feasibility import beats, violation
from trackfolio.solvers.published.kernels.jit import inner, lean
from trackfolio.solvers.published.kernels.layout import (
    DE_MARINGER,
    DECS,
    GA,
    Fitness,
    Generation,
    Goal,
    Limits,
    Lots,
    Method,
    Work,
)
from trackfolio.solvers.published.kernels.mapping import express, round_to_lots, swap_position
from trackfolio.solvers.published.kernels.repair import repair
from trackfolio.solvers.published.kernels.scoring import score

# The rows of the `Generation` that holds the working vectors.
TRIAL, CHAMPION = 0, 1


@lean
def sweep(
    method: Method,
    goal: Goal,
    limits: Limits,
    lots: Lots,
    work: Work,
    old: Generation,
    new: Generation,
    own: Generation,
    ranks: Ints,
    state: State,
    founding: bool,
    start: int,
    stop: int,
) -> None:
    """Fill members `start` to `stop` of `new`, and keep the best weights ever seen in `own`.

    `new` is `old` itself for a method that replaces at once. `ranks` lists the old members, best
    first, for the GA. When `founding`, the old members are only made valid and judged.
    """
    trial = own.genes[TRIAL]
    for member in range(start, stop):
        rival = member
        if founding:
            _copy(old.genes[member], trial)
        elif method.kind == GA:
            rival = _mate(method, old, ranks, member, trial, state)
        elif method.kind == DECS:
            differ_plainly(method, old.genes, member, trial, state)
        else:
            differ(method, old.genes, member, trial, state)
        if founding or member >= method.elite:
            count = express(method, limits, work, trial, state)
            if not founding and uniform(state) < method.swap_probability:
                swap_position(limits, work, count, state)
            fitness = _judge(goal, limits, lots, work, count)
            if beats(fitness, _fitness(own, CHAMPION)):
                _store(work, count, own.genes[CHAMPION])
                _set_fitness(own, CHAMPION, fitness)
            if founding or not beats(_fitness(old, rival), fitness):
                # Maringer's population holds the vectors; the others', the weights they gave.
                if method.kind != DE_MARINGER:
                    _store(work, count, trial)
                _copy(trial, new.genes[member])
                _set_fitness(new, member, fitness)
                continue
        _copy(old.genes[rival], new.genes[member])
        _set_fitness(new, member, _fitness(old, rival))


@inner
def _mate(
    method: Method, old: Generation, ranks: Ints, member: int, child: Floats, state: State
) -> int:
    """Breed two members from outside the elite, and give the better: the child's rival."""
    if member < method.elite:
        return ranks[member]
    first = ranks[method.elite + below(state, len(ranks) - method.elite)]
    second = ranks[method.elite + below(state, len(ranks) - method.elite)]
    cross(method, old.genes[first], old.genes[second], child, state)
    return first if beats(_fitness(old, first), _fitness(old, second)) else second


@inner
def _judge(goal: Goal, limits: Limits, lots: Lots, work: Work, count: int) -> Fitness:
    repair(limits, work, count)
    whole = len(lots.terms) > 0
    astray = round_to_lots(lots, limits, work, count) if whole else 0.0
    broken, amount = violation(limits, work, count, 1.0 * whole)
    return broken + (astray > 0), amount + astray, score(goal, work, count)


@inner
def _fitness(generation: Generation, member: int) -> Fitness:
    row = generation.fitness[member]
    return row[0], row[1], row[2]


@inner
def _set_fitness(generation: Generation, member: int, fitness: Fitness) -> None:
    row = generation.fitness[member]
    row[0], row[1], row[2] = fitness


@inner
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@inner
def _store(work: Work, count: int, weights: Floats) -> None:
    for i in range(len(weights)):
        weights[i] = 0.0
    for k in range(count):
        weights[work.held[k]] = work.weights[k]
