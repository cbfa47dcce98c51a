"""What each method can serve, and how large it runs. The API asks, so nothing here compiles."""

from typing import TYPE_CHECKING

import numpy as np

from trackfolio.data.arrays import TOLERANCE, Floats
from trackfolio.data.names import per_asset
from trackfolio.model.region import Region

if TYPE_CHECKING:
    from trackfolio.problem.problem import Problem
    from trackfolio.solvers.published.specs import De, Decs, Evolutionary, Ga, Greedy

POPULATION_CELLS = 20_000_000
BEAM_CELLS = 30_000_000
CLUSTERED_ASSETS = 3000
THESIS_VALIDATION = 60 / 500

# The thesis's table 2: P and G for each size of universe. The Nikkei keeps the S&P 100's.
UNIVERSES = (31, 85, 89, 98)
GA_SIZES = (15, 40, 42, 45), (70, 180, 185, 190)
DE_SIZES = (20, 55, 58, 64), (100, 275, 288, 317)

# Lists of what is served, so that a new constraint is refused until a method takes it on.
BOUNDS = {"long_only", "min_weight", "max_weight", "include", "exclude", "min_assets", "max_assets"}
RETURNS = {"min_return", "target_return"}


def ga_size(spec: "Ga", problem: "Problem") -> tuple[int, int]:
    """The population and the number of generations."""
    return sized(spec, problem, *_scaled(GA_SIZES, problem))


def de_size(spec: "De", problem: "Problem") -> tuple[int, int]:
    # Maringer's best setting: 250,000 evaluations on a population of 100.
    usual = _scaled(DE_SIZES, problem) if spec.preset == "grishina" else (100, 2500)
    return sized(spec, problem, *usual)


def sized(
    spec: "Evolutionary", problem: "Problem", population: int, generations: int
) -> tuple[int, int]:
    room = max(POPULATION_CELLS // len(problem.market.assets), 4)
    return spec.population or min(population, room), spec.generations or generations


def _scaled(sizes: tuple[tuple[int, ...], ...], problem: "Problem") -> tuple[int, int]:
    assets = len(problem.market.assets)
    root, generations = (round(float(np.interp(assets, UNIVERSES, row))) for row in sizes)
    return root**2, generations


def evolution_refusal(spec: "Evolutionary", problem: "Problem", shorts: bool) -> str | None:
    assets = len(problem.market.assets)
    if (spec.population or 0) * assets > POPULATION_CELLS:
        return f"a population above {POPULATION_CELLS // assets} on {assets} assets"
    if problem.terms.constraints.allow_short and not shorts:
        return "allow_short"
    if problem.drifts and problem.regularization:
        return "regularization with buy_and_hold"
    return _beyond_kernels(problem)


def _beyond_kernels(problem: "Problem") -> str | None:
    """What in the problem needs a shape that the kernels do not read."""
    if problem.costs and not problem.costs.is_symmetric:
        return "fixed or one-sided costs"
    if _suits_kernels(problem.region):
        return None
    names = (r.name for r in problem.mandate if not _suits_kernels(problem.region_of([r])))
    return f"the constraint {next(names)}"


def _suits_kernels(region: Region) -> bool:
    plain_caps = all(cap.charge.is_symmetric for cap in region.caps) and not region.risk_caps
    by_issuer = region.threshold is not None and bool(region.threshold.sets)
    return plain_caps and region.budget == 1 and not (by_issuer or region.min_trade.any())


def index_weights(spec: "Decs", problem: "Problem") -> Floats | None:
    named = spec.benchmark_weights or getattr(problem.objective, "benchmark_weights", None)
    return per_asset(problem.market, named, "solver.benchmark_weights") if named else None


def start_refusal(spec: "Decs", problem: "Problem") -> str | None:
    if index_weights(spec, problem) is None and spec.initialization == "largest_weights":
        return "the largest_weights initialization without solver.benchmark_weights"
    if spec.initialization == "least_correlated" and len(problem.market.assets) > CLUSTERED_ASSETS:
        return f"the least_correlated initialization on more than {CLUSTERED_ASSETS} assets"
    return None


def tracked_returns(problem: "Problem") -> Floats | None:
    """The returns of the objective's benchmark weights if it has any, else the benchmark's."""
    market, named = problem.market, getattr(problem.objective, "benchmark_weights", None)
    if not named:
        return market.benchmark
    return market.returns @ per_asset(market, named, "objective.benchmark_weights")


def weighting_of(spec: "Greedy", problem: "Problem") -> str:
    if spec.weighting:
        return spec.weighting
    targeted = problem.terms.constraints.target_return is not None
    if problem.objective.type == "variance":
        return "temv" if targeted else "tev"
    if not problem.objective.needs_benchmark:
        return "mv" if targeted else "gmvp"
    return "temv" if targeted else "mse"


def validation_periods(spec: "Greedy", problem: "Problem") -> int:
    """How many periods rank the sets; 0 if the data cannot be split as asked."""
    share = THESIS_VALIDATION if spec.validation is None else spec.validation
    periods = problem.market.periods
    count = round(share * periods)
    splits = 2 <= count <= periods - 2 and not getattr(problem.objective, "probabilities", None)
    return count if splits else 0


def greedy_refusal(spec: "Greedy", problem: "Problem") -> str | None:
    if unserved := _unserved(problem, BOUNDS | RETURNS):
        return unserved
    if problem.drifts:
        return "buy_and_hold"
    if spec.validation and not validation_periods(spec, problem):
        return "a validation split of scenarios with probabilities, or into fewer than 2 periods"
    weighting, targeted = weighting_of(spec, problem), problem.terms.constraints.target_return
    alone = weighting == "gmvp" or (weighting == "mv" and targeted is not None)
    if not alone and tracked_returns(problem) is None:
        return f"the {weighting} weighting without a benchmark"
    assets = len(problem.market.assets)
    if spec.paths * assets * most_held(problem) > BEAM_CELLS:
        most = BEAM_CELLS // (spec.paths * assets)
        return f"a width of {spec.paths} on {assets} assets unless max_assets is {most} or less"
    return None


def most_held(problem: "Problem") -> int:
    """Beyond one asset a period and its two equations, a weighting model has no single answer."""
    region = problem.region
    capacity = np.cumsum(np.sort(region.high)[::-1])
    needed = max(region.min_assets, int(np.searchsorted(capacity, 1 - TOLERANCE)) + 1)
    useful = max(problem.market.periods + 2, needed) + int(region.must_hold.sum())
    return min(region.max_assets, len(capacity), useful)


def holding_all_refusal(problem: "Problem") -> str | None:
    region = problem.region
    if region.max_assets < region.holdable.sum():
        return "max_assets, as it holds every asset that is not excluded"
    if region.min_size[region.holdable].sum() > 1 + TOLERANCE:
        return "a min_weight too large for every asset to be held"
    return _unserved(problem, BOUNDS)


def ratio_refusal(problem: "Problem") -> str | None:
    if problem.market.periods < 2:
        return "a single period, which has no covariance"
    if unserved := _unserved(problem, BOUNDS):
        return unserved
    return None if problem.region.is_convex else "max_assets, min_assets or min_weight"


def riskless_refusal(problem: "Problem") -> str | None:
    constant = problem.region.holdable & (np.ptp(problem.market.returns, axis=0) < 1e-12)
    if constant.any():
        return f"{problem.market.assets[constant.argmax()]!r}, whose return never varies"
    return None


def _unserved(problem: "Problem", served: set[str]) -> str | None:
    names = [rule.name for rule in problem.mandate if rule.name not in served]
    return f"the constraint {names[0]}" if names else None
