"""Small sparse quadratic problems, and their optima by enumeration in plain numpy."""

from functools import cache
from itertools import product

import numpy as np

from trackfolio.model.form import Form
from trackfolio.model.region import Region, Row

ZERO, LOW, FREE, HIGH = range(4)
SCALINGS = ("plain", "tiny", "huge", "uneven", "wild", "wild excluded", "twins", "near fit")


@cache
def all_states(assets, held, kinds):
    states = np.array(list(product(kinds, repeat=assets)))
    return states[(states != ZERO).sum(axis=1) <= held]


class Sparse:
    """A long-only tracker with a count, and at random buy-ins, caps, a ridge and a linear limit."""

    def __init__(self, seed, scaling="plain"):
        random = np.random.default_rng([seed, SCALINGS.index(scaling)])
        bounded = random.random() < 0.5
        count = int(random.integers(4, 7 if bounded else 10))
        periods = int(random.choice([count - 1, count + 1, 3 * count]))
        returns = random.normal(0, 0.02, (periods, 1)) + random.normal(0, 0.02, (periods, count))
        index = random.dirichlet(np.ones(count))
        noise = 1e-3 * random.normal(size=periods)
        self.held = int(random.integers(2, min(count, periods + 1, 6)))
        self.high = np.ones(count)
        self.low = np.zeros(count)
        if bounded:
            self.high = random.uniform(0.8, 2.5, count).clip(0, self.held) / self.held
            self.low = random.uniform(0, 0.8, count) / self.held
        if scaling == "near fit":
            index[self.held :] *= 1e-3
            index /= index.sum()
            noise *= 1e-2
        target = returns @ index + noise
        if scaling == "uneven":
            returns *= 10 ** random.uniform(-1.5, 1.5, count)
        if scaling.startswith("wild"):
            returns[:, 0] *= 1e9 if "excluded" in scaling else 1e4
            self.high[0] *= "excluded" not in scaling
        if scaling == "twins":
            returns[:, 1] = returns[:, 0] + random.choice([0, 1e-7]) * random.normal(size=periods)
        unit = {"tiny": 1e-7, "huge": 1e5}.get(scaling, 1.0)
        self.returns = unit * returns
        self.target = unit * target
        self.ridge = random.choice([0, 0.03, 1]) * np.mean(self.returns**2, axis=0) * periods / 2
        self.centre = index * (self.high > 0)
        self.root = int(random.choice([1, 2]))
        self.linear = np.zeros(count)
        if self.root == 1 and random.random() < 0.3:
            self.linear = random.normal(0, 1e-3, count) * unit**2
        self.kinds = (ZERO, LOW, FREE, HIGH) if bounded else (ZERO, FREE)
        self.row = random.normal(size=count) * unit
        self.floor = random.choice([-np.inf, self.row @ index + unit * random.uniform(-0.2, 0.6)])

    @property
    def form(self):
        terms = {"ridge": self.ridge, "centre": self.centre, "linear": self.linear}
        return Form.of(self.returns, self.target, power=2, root=self.root, **terms)

    @property
    def region(self):
        region = Region.open(np.zeros(len(self.high)))
        region.bound(0.0, self.high)
        region.buy_in = self.low
        region.max_assets = self.held
        region.rows.append(Row("floor", self.row, self.floor, np.inf))
        return region

    def values(self, weights):
        """Infinite for weights, one portfolio to a row, that break a rule."""
        squares = np.sum((weights @ self.returns.T - self.target) ** 2, axis=1)
        squares += (weights - self.centre) ** 2 @ self.ridge
        sized = (weights == 0) | ((weights >= self.low - 1e-12) & (weights <= self.high + 1e-12))
        kept = sized.all(axis=1) & (np.count_nonzero(weights, axis=1) <= self.held)
        kept &= np.abs(weights.sum(axis=1) - 1) <= 1e-9
        kept &= weights @ self.row >= self.floor - 1e-9 * np.abs(self.row).max()
        return np.where(kept, squares ** (1 / self.root) + weights @ self.linear, np.inf)

    def optimum(self):
        """The best of the stationary points of all faces: each weight 0, at a bound, or free."""
        count = len(self.high)
        states = all_states(count, self.held, self.kinds)
        states = states[(states[:, self.high == 0] == ZERO).all(axis=1)]
        hessian = self.returns.T @ self.returns + np.diag(self.ridge)
        slopes = self.target @ self.returns + self.ridge * self.centre - self.linear / 2
        unit = np.median(hessian.diagonal())
        normals = np.array([np.ones(count), self.row / np.abs(self.row).max()])
        ends = np.array([1.0, self.floor / np.abs(self.row).max()])
        free = states == FREE
        fixed = np.where(states == LOW, self.low, 0.0) + np.where(states == HIGH, self.high, 0.0)
        best = np.inf
        for rows in range(1, 2 + np.isfinite(self.floor)):
            system = np.zeros((len(states), count + rows, count + rows))
            stationary = np.hstack([hessian / unit + 1e-15 * np.eye(count), normals[:rows].T])
            system[:, :count] = np.where(free[..., None], stationary, np.eye(count, count + rows))
            system[:, count:, :count] = normals[:rows]
            sides = np.hstack(
                [np.where(free, slopes / unit, fixed), np.tile(ends[:rows], (len(states), 1))]
            )
            regular = (free.sum(axis=1) >= rows) & (np.linalg.det(system) != 0)
            solved = np.linalg.solve(system[regular], sides[regular, :, None])[:, :count, 0]
            weights = np.where(free[regular], solved, fixed[regular])
            best = min(best, self.values(np.vstack([weights, fixed])).min())
        return best
