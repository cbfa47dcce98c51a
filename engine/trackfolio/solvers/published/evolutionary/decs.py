"""DECS-IT, of Krink, Mittnik and Paterlini, and its three initialisations."""

from typing import Literal

import numpy as np

from trackfolio.data.arrays import Floats, Ints
from trackfolio.data.fields import Fraction, Name, NonNegative
from trackfolio.model.region import Region
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.evolutionary.base import Evolutionary, Factor
from trackfolio.solvers.published.evolutionary.plan import Initialiser, Size
from trackfolio.solvers.published.kernels.method import DECS, Method
from trackfolio.solvers.published.kernels.tuning import TUNING

# The paper's section 5.
SIZE = Size(100, 10_000)


class Decs(Evolutionary):
    """DECS-IT of Krink, Mittnik and Paterlini: differential evolution with position swaps."""

    type: Literal["decs"] = "decs"
    """Chooses this solver."""
    differential_weight: Factor = 0.3
    """The scaling factor f."""
    crossover: Fraction = 0.7
    """The crossover rate: (1 - this) times the number of assets are drawn from the parent."""
    swap_probability: Fraction = 0.2
    """The chance that a candidate moves one position to an asset that it does not hold."""
    initialization: Literal["random", "largest_weights", "least_correlated"] | None = None
    """The first positions: random, the benchmark's largest, or one from each cluster of Ward's
    method (3,000 assets at most). When left out: the largest if they are known, else random."""
    benchmark_weights: dict[Name, NonNegative] | None = None
    """Index weights or market values, for the initialisation; the request's when left out."""

    goes_short = True

    def refusal(self, problem: Problem) -> str | None:
        if self._sizes(problem) is None and self.initialization == "largest_weights":
            return "the largest_weights initialization without solver.benchmark_weights"
        if self.initialization == "least_correlated":
            if len(problem.market.assets) > TUNING.clustered_assets:
                most = TUNING.clustered_assets
                return f"the least_correlated initialization on more than {most} assets"
            if not problem.market.periods:
                return "the least_correlated initialization without a history of returns"
        return super().refusal(problem)

    def method(self, problem: Problem) -> Method:
        return Method(
            DECS,
            crossover=self.crossover,
            differential_weight=self.differential_weight,
            swap_probability=self.swap_probability,
        )

    def published_size(self, problem: Problem) -> Size:
        return SIZE

    def initialiser(self, problem: Problem) -> Initialiser:
        region = problem.region
        allowed = np.flatnonzero(region.holdable)
        count = _position_count(region)
        common = self.first_positions(problem)
        # A position that may be short starts so a third of the time.
        least = np.where(region.low < 0, -0.5, 0.0)

        def draw(random: np.random.Generator) -> Floats:
            positions = random.permutation(allowed)[:count] if common is None else common
            vector = np.zeros(len(least))
            vector[positions] = random.uniform(least[positions], 1)
            return vector

        return draw

    def first_positions(self, problem: Problem) -> Ints | None:
        """The K assets that every member starts on; None where each draws its own."""
        allowed = np.flatnonzero(problem.region.holdable)
        count = _position_count(problem.region)
        sizes = self._sizes(problem)
        if sizes is not None:
            sizes = sizes[allowed]
        if self.initialization == "least_correlated" and count < len(allowed):
            return allowed[least_correlated(problem.market.returns[:, allowed], count, sizes)]
        if sizes is None or self.initialization == "random":
            return None
        return allowed[np.argsort(-sizes, kind="stable")[:count]]

    def _sizes(self, problem: Problem) -> Floats | None:
        """Each asset's index weight or market value, if they are known."""
        if self.benchmark_weights:
            return problem.context.per_asset(self.benchmark_weights, "solver.benchmark_weights")
        index = problem.context.index
        return index.weights if index else None


def least_correlated(returns: Floats, count: int, sizes: Floats | None) -> Ints:
    """One asset from each of Ward's clusters: its largest, or else its most central."""
    from scipy.cluster.hierarchy import fcluster, linkage  # here, so that the API starts sooner
    from scipy.spatial.distance import squareform

    centred = returns - returns.mean(axis=0)
    scores = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
    correlation = scores.T @ scores
    distances = np.sqrt(np.maximum(2 - 2 * squareform(correlation, checks=False), 0))
    labels = fcluster(linkage(distances, "ward"), count, "maxclust")
    chosen = []
    for label in np.unique(labels):
        inside = np.flatnonzero(labels == label)
        merit = correlation[np.ix_(inside, inside)].sum(axis=0) if sizes is None else sizes[inside]
        chosen.append(inside[merit.argmax()])
    return np.array(chosen)


def _position_count(region: Region) -> int:
    """K, unless the buy-ins of so many would leave the weights no room to differ."""
    buy_ins = np.cumsum(np.sort(region.min_size[region.holdable]))
    affordable = int(np.searchsorted(buy_ins, TUNING.initial_buy_ins * region.budget, "right"))
    return max(min(region.max_assets, max(affordable, region.min_assets)), 1)
