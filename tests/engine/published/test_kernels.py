"""The kernels against numpy twins and against the engine's own definitions."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.mandates import problem_of, random_mandate
from tests.support.methods import METHODS, OBJECTIVES, named, solved
from trackfolio.solvers.jit.random import random_state
from trackfolio.solvers.published.kernels.extension import judge_extensions
from trackfolio.solvers.published.kernels.method import DE_GRISHINA, DE_MARINGER, DECS, GA, Method
from trackfolio.solvers.published.kernels.parity import parity_sweep
from trackfolio.solvers.published.kernels.records import CompiledProblem, best_first, fitness_table
from trackfolio.solvers.published.kernels.sweep import Batch, Generation, Population, sweep
from trackfolio.solvers.published.packing import (
    compiled_lots,
    compiled_objective,
    compiled_region,
    new_work,
)
from trackfolio.synthetic import synthetic_market

MARKET = synthetic_market(8, 30, 4)


def generation(vectors):
    return Generation(np.array(vectors, float), fitness_table(len(vectors)))


def swept(problem, method, old, initial, projects=False):
    """The next generation, and the best weights in it."""
    region = compiled_region(problem.region, projects)
    compiled = CompiledProblem(compiled_objective(problem), region, compiled_lots(None))
    population = Population(
        old=old,
        new=generation(old.genes),
        trial=generation(old.genes[:1]),
        incumbent=generation(old.genes[:1]),
        ranking=best_first(old.fitness),
        random=random_state(1),
    )
    sweep(method, compiled, new_work(region), population, Batch(0, len(old.genes), initial))
    return population.new, population.incumbent.genes[0]


def initialised(problem, vectors, kind=DECS, projects=False):
    return swept(problem, Method(kind, 0.0), generation(vectors), True, projects)


def sparse_vectors(count=12, assets=8):
    random = np.random.default_rng(0)
    return random.uniform(-0.3, 1, (count, assets)) * (random.random((count, assets)) < 0.7)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("model", ["constant", "simple", "log"])
def test_the_score_is_the_problems(objective, model):
    market = replace(MARKET, return_type="log" if model == "log" else "simple")
    drifts = model != "constant" and objective not in (
        "shrunk",
        "tracking_error",
        "score",
        "utility",
    )
    problem = problem_of(
        market,
        objective=OBJECTIVES[objective],
        constraints={"allow_short": True},
        holdings={MARKET.assets[0]: 0.5, MARKET.assets[3]: 0.3, "GONE": 0.1},
        costs={"proportional": 0.002, "sell": 0.001, "quadratic": 0.01, "penalty": 0.5},
        periods_per_year=52,
        return_model="buy_and_hold" if drifts else "constant_weights",
        priced_at="end" if model == "log" else "start",
    )
    new, _ = initialised(problem, sparse_vectors())
    assert new.fitness["score"] == pytest.approx([problem.score(w) for w in new.genes], rel=1e-8)


def test_the_score_of_a_shrunk_ex_ante_variance():
    index = named(MARKET, np.arange(1, 9) / 36)
    objective = {"type": "variance", "benchmark_weights": index, "covariance": "ledoit_wolf"}
    problem = problem_of(MARKET, objective=objective)
    new, _ = initialised(problem, sparse_vectors())
    assert new.fitness["score"] == pytest.approx([problem.score(w) for w in new.genes], rel=1e-8)


@pytest.mark.parametrize("projects", [False, True])
def test_a_candidate_is_feasible_exactly_when_the_verifier_says_so(projects):
    verdicts = []
    for seed in range(60):
        market, request, _ = random_mandate(seed, quadratic=seed % 2)
        problem = problem_of(market, **request)
        new, _ = initialised(problem, sparse_vectors(), projects=projects)
        verdicts += [problem.verify(weights) for weights in new.genes]
        assert verdicts[-12:] == (new.fitness["broken"] == 0).tolist(), seed
    assert 0.02 < np.mean(verdicts) < 0.98


def test_projection_takes_the_least_norm_step():
    betas = np.linspace(0.5, 1.5, 8)
    row = {"name": "beta", "coefficients": named(MARKET, betas), "max": 0.95}
    problem, start = problem_of(MARKET, constraints={"linear": [row]}), np.full(8, 1 / 8)
    rows = np.array([np.ones(8), betas])
    nearest = start + np.linalg.pinv(rows) @ ([1, 0.95] - rows @ start)
    assert initialised(problem, [start, start], projects=True)[1] == pytest.approx(nearest)


def test_maringers_mapping_by_hand():
    # The three largest get 10% each and share 70% as 7:2:1, giving 59%, 24% and 17%. The 9% over
    # the cap then goes to the other two as 24:17.
    limits = {"min_weight": 0.1, "max_weight": 0.5, "max_assets": 3}
    vector = [7, 0.5, -3, 2, 0, 1, -1, 0.2]
    new, weights = initialised(problem_of(MARKET, constraints=limits), [vector] * 2, DE_MARINGER)
    assert weights == pytest.approx([0.5, 0, 0, 0.5 * 24 / 41, 0, 0.5 * 17 / 41, 0, 0])
    assert new.genes[0].tolist() == vector


def test_maringers_mapping_takes_the_largest_when_too_few_are_positive():
    problem = problem_of(MARKET, constraints={"max_weight": 0.5})
    weights = initialised(problem, [[-5, 1, -4, -1, -2, -3, -6, -7]] * 2, DE_MARINGER)[1]
    assert weights == pytest.approx([0, 0.5, 0, 0.5, 0, 0, 0, 0])


class Stream:
    """SplitMix64 in plain integers, so that a twin draws what the kernel draws."""

    def __init__(self):
        self.state = int(random_state(1)[0])

    def uniform(self):
        self.state = mixed = (self.state + 0x9E3779B97F4A7C15) % 2**64
        mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB % 2**64
        return ((mixed ^ mixed >> 31) >> 11) / 2**53

    def below(self, count):
        return int(self.uniform() * count)

    def others(self, size, member):
        while len({member, *(three := [self.below(size) for _ in range(3)])}) < 4:
            pass
        return three

    def normals(self):
        point = 2 * np.array([self.uniform(), self.uniform()]) - 1
        square = point @ point
        return point * np.sqrt(-2 * np.log(square) / square) if square < 1 else self.normals()


def ga_trial(method, old, member, stream):
    ranks = np.argsort(old.fitness["score"])
    if member < method.elite:
        return None, ranks[member]
    pair = [ranks[method.elite + stream.below(len(ranks) - method.elite)] for _ in range(2)]
    child = []
    for first, second in old.genes[pair].T:
        gene = 0.0
        if first and second:
            blend = 2 * stream.uniform() - 0.5
            gene = blend * first + (1 - blend) * second
        elif (first or second) and stream.uniform() < method.crossover:
            gene = first or second
        child.append(stream.uniform() if not gene and stream.uniform() < method.mutation else gene)
    return np.array(child), min(pair, key=lambda parent: old.fitness[parent].score)


def de_trial(method, old, member, stream):
    a, b, c = old.genes[stream.others(len(old.genes), member)]
    trial = old.genes[member].copy()
    certain = stream.below(len(trial)) if method.kind == DE_GRISHINA else None
    for i in range(len(trial)):
        if stream.uniform() < method.crossover or i == certain:
            drawn = np.array([stream.uniform(), stream.uniform()]) < 0.5
            z1, z2 = drawn * (0.3, 0.02) * (stream.normals() if drawn.any() else 0)
            trial[i] = a[i] + (method.differential_weight + z1) * (b[i] - c[i] + z2)
    return trial, member


def decs_trial(method, old, member, stream):
    a, b, c = old.genes[stream.others(len(old.genes), member)]
    trial = a + method.differential_weight * (b - c)
    kept = [stream.below(len(trial)) for _ in range(round(len(trial) * (1 - method.crossover)))]
    trial[kept] = old.genes[member, kept]
    return trial, member


NOISY = {"jitter": 0.3, "jitter_probability": 0.5, "noise": 0.02, "noise_probability": 0.5}


@pytest.mark.parametrize(
    ("method", "twin"),
    [
        (Method(GA, 0.8, mutation=0.2, extrapolation=0.5, elite=3), ga_trial),
        (Method(DE_GRISHINA, 0.5, differential_weight=0.4, **NOISY), de_trial),
        (Method(DE_MARINGER, 0.5, differential_weight=0.4, **NOISY), de_trial),
        (Method(DECS, 0.7, differential_weight=0.3, swap_probability=0.5), decs_trial),
    ],
)
def test_a_generation_equals_its_numpy_twin(method, twin):
    problem, stream = problem_of(synthetic_market(16, 30)), Stream()
    old, _ = initialised(problem, sparse_vectors(20, 16), method.kind)
    expected = []
    for member in range(20):
        trial, rival = twin(method, old, member, stream)
        expected.append(old.genes[rival])
        if trial is None:
            continue
        weights = np.maximum(trial, 0) / np.maximum(trial, 0).sum()
        held, unheld = np.flatnonzero(weights), np.flatnonzero(weights == 0)
        # Grishina's check draws a key for each asset, in case some must be dropped.
        for _ in held if method.kind in (GA, DE_GRISHINA) else ():
            stream.uniform()
        if stream.uniform() < method.swap_probability:
            i = held[stream.below(len(held))]
            if len(unheld):
                weights[unheld[stream.below(len(unheld))]], weights[i] = weights[i], 0
        if problem.score(weights) <= old.fitness[rival].score:
            expected[-1] = trial if method.kind == DE_MARINGER else weights
    new, _ = swept(problem, method, old, False)
    assert new.genes == pytest.approx(np.array(expected), abs=1e-9)
    assert not np.allclose(new.genes, old.genes)


def test_each_kernel_is_compiled_for_one_signature():
    for solver in METHODS.values():
        solved(MARKET, solver, objective=OBJECTIVES["cumulative"], constraints={"max_weight": 0.2})
    assert [len(k.signatures) for k in (sweep, judge_extensions, parity_sweep)] == [1, 1, 1]
