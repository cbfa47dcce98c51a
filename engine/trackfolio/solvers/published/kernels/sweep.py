"""One pass over part of a population: vary, decode, repair, judge, select."""

from typing import NamedTuple

from trackfolio.data.arrays import Floats, Ints
from trackfolio.solvers.jit.compile import entry, inlined, inner, whole
from trackfolio.solvers.jit.random import State, below, uniform
from trackfolio.solvers.published.kernels.cardinality import swap_position
from trackfolio.solvers.published.kernels.decoding import (
    decode_decs,
    decode_grishina,
    decode_maringer,
)
from trackfolio.solvers.published.kernels.feasibility import beats, measure_violation
from trackfolio.solvers.published.kernels.method import DE_MARINGER, DECS, GA, Method
from trackfolio.solvers.published.kernels.records import (
    CompiledProblem,
    CompiledRegion,
    Record,
    Table,
    Work,
)
from trackfolio.solvers.published.kernels.repair import repair
from trackfolio.solvers.published.kernels.rounding import round_to_lots
from trackfolio.solvers.published.kernels.scoring import score
from trackfolio.solvers.published.kernels.variation import de_trial, decs_trial, ga_child


class Generation(NamedTuple):
    genes: Floats  # members x N
    fitness: Table  # members of FITNESS


class Population(NamedTuple):
    """Everything that a sweep changes."""

    old: Generation  # P members
    new: Generation  # P members: `old` itself, for a method that replaces a member at once
    trial: Generation  # one member
    incumbent: Generation  # one member: the best weights ever seen
    ranking: Ints  # P: the old members, best first. Only the GA reads it
    random: State


class Batch(NamedTuple):
    """The members from `start` up to `stop`."""

    start: int
    stop: int
    # Whether they are the first generation, which is only repaired and judged.
    initial: bool


@entry
def sweep(
    method: Method, problem: CompiledProblem, work: Work, population: Population, batch: Batch
) -> None:
    """Fill each of the batch's places in the new generation with a trial, or else its rival."""
    old = population.old
    trial = population.trial
    random = population.random
    only = whole(0)
    genes = trial.genes[only]
    fitness = trial.fitness[only]
    for member in range(batch.start, batch.stop):
        rival = member
        if batch.initial:
            _copy_member(old, member, trial, only)
        elif member < method.elite:
            _copy_member(old, population.ranking[member], population.new, member)
            continue
        else:
            rival = _vary(method, population, member, genes)

        count = _decode(method, problem.region, work, genes, random)
        if not batch.initial and uniform(random) < method.swap_probability:
            swap_position(problem.region, work, count, random)
        _judge(problem, work, count, fitness)

        if beats(fitness, population.incumbent.fitness[only]):
            _copy_member(trial, only, population.incumbent, only)
            _scatter(work, count, population.incumbent.genes[only])
        if batch.initial or not beats(old.fitness[rival], fitness):
            # Maringer's population holds the vectors, and the others' the weights that they gave.
            if method.kind != DE_MARINGER:
                _scatter(work, count, genes)
            _copy_member(trial, only, population.new, member)
        else:
            _copy_member(old, rival, population.new, member)


@inlined
def _vary(method: Method, population: Population, member: int, trial: Floats) -> int:
    """Fill `trial` (N), and give the old member that it competes with."""
    old = population.old
    random = population.random
    if method.kind == GA:
        others = population.ranking[method.elite :]
        first = others[below(random, len(others))]
        second = others[below(random, len(others))]
        ga_child(method, old.genes[first], old.genes[second], trial, random)
        return first if beats(old.fitness[first], old.fitness[second]) else second
    if method.kind == DECS:
        decs_trial(method, old.genes, member, trial, random)
    else:
        de_trial(method, old.genes, member, trial, random)
    return member


@inlined
def _decode(method: Method, region: CompiledRegion, work: Work, genes: Floats, state: State) -> int:
    if method.kind == DECS:
        return decode_decs(region, work, genes, state)
    if method.kind == DE_MARINGER:
        return decode_maringer(region, work, genes, state)
    return decode_grishina(region, work, genes, state)


@inlined
def _judge(problem: CompiledProblem, work: Work, count: int, fitness: Record) -> None:
    """Repair the candidate, round it if there are lots, and fill in its fitness."""
    repair(problem.region, work, count)
    cash_excess = 0.0
    allowed_cash = 0.0
    if len(problem.lots.steps):
        # The limit on cash then stands in for the budget.
        cash_excess = round_to_lots(problem.lots, work, count)
        allowed_cash = problem.region.budget
    measure_violation(problem.region, work, count, allowed_cash, fitness)
    fitness.broken += cash_excess > 0
    fitness.excess += cash_excess
    fitness.score = score(problem.objective, work, count)


@inner
def _copy_member(source: Generation, member: int, target: Generation, place: int) -> None:
    target.fitness[place] = source.fitness[member]
    original = source.genes[member]
    copy = target.genes[place]
    for i in range(len(copy)):
        copy[i] = original[i]


@inner
def _scatter(work: Work, count: int, weights: Floats) -> None:
    """Write the candidate as a dense vector (N)."""
    for i in range(len(weights)):
        weights[i] = 0.0
    for k in range(count):
        weights[work.held[k]] = work.weights[k]
