"""Gavriushina's five weighting models, each as min w'Gw subject to Cw = b."""

from dataclasses import dataclass

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.region import Row
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.greedy.plan import target_row, tracked_returns
from trackfolio.solvers.published.kernels.extension import Basis
from trackfolio.solvers.published.kernels.tuning import TUNING


@dataclass(frozen=True, eq=False)
class Weighting:
    """G = factors @ factors' + ridge * I, with factors N x (T + 1).

    The last column is constant. That adds a constant to w'Gw wherever the budget holds, and keeps
    G invertible when a set tracks exactly.
    """

    factors: Floats
    budget: float
    # The model's mean return, for `mv` and `temv`.
    target: Row | None

    @classmethod
    def of(cls, name: str, problem: Problem, fitted: int) -> "Weighting":
        """The model `name`, on the first `fitted` periods."""
        returns = problem.market.returns[:fitted]
        budget = problem.region.budget
        index = tracked_returns(problem)
        deviations = returns
        if index is not None and name in ("tev", "temv", "mse"):
            # Weights that sum to the budget then give the portfolio's return less the index's.
            deviations = returns - index[:fitted, None] / budget
        if name != "mse":
            deviations = deviations - deviations.mean(axis=0)
        lengths = np.sqrt(np.einsum("ti,ti->i", deviations, deviations))
        typical = float(np.median(lengths)) or float(lengths.max()) or 1.0
        factors = np.column_stack([deviations.T / typical, np.ones(len(lengths))])
        target = None
        if name in ("mv", "temv"):
            target = target_row(problem)
            if target is None and index is not None:
                level = float(index[:fitted].mean())
                target = Row(name, returns.mean(axis=0), level, level)
        return cls(np.ascontiguousarray(factors), budget, target)

    def empty(self) -> Basis:
        """The basis of no assets. C's second row is the means less the target, so its b is 0."""
        assets = len(self.factors)
        above_target = np.zeros(assets)
        if self.target:
            above_target = self.target.coefficients - self.target.lower / self.budget
        return Basis(
            held=np.zeros(0, np.int64),
            regression=np.zeros((0, assets)),
            solved=np.zeros((0, 2)),
            moments=np.zeros((2, 2)),
            schur=np.einsum("it,it->i", self.factors, self.factors) + TUNING.ridge,
            reduced=np.array([np.ones(assets), above_target]),
        )

    def extended(self, basis: Basis, asset: int) -> Basis:
        """The basis with one more asset: rank-one updates, in O((T + k) * N)."""
        covariances = np.einsum("it,t->i", self.factors, self.factors[asset])
        covariances[asset] += TUNING.ridge
        column = basis.regression[:, asset]
        schur = basis.schur[asset]
        reduced = basis.reduced[:, asset]
        explained = np.einsum("k,ki->i", covariances[basis.held], basis.regression)
        row = (covariances - explained) / schur
        return Basis(
            held=np.append(basis.held, asset),
            regression=np.vstack([basis.regression - np.outer(column, row), row]),
            solved=np.vstack([basis.solved - np.outer(column, reduced / schur), reduced / schur]),
            moments=basis.moments + np.outer(reduced, reduced) / schur,
            schur=np.maximum(basis.schur - schur * row**2, TUNING.ridge),
            reduced=basis.reduced - np.outer(reduced, row),
        )
