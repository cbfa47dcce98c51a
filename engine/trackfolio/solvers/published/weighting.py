"""Gavriushina's five weighting models, each as min w'Gw subject to Cw = b."""

from dataclasses import dataclass

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.model.region import Row
from trackfolio.problem.problem import Problem
from trackfolio.solvers.published.kernels.extension import Basis
from trackfolio.solvers.published.scope import tracked_returns

# Of the typical variance. It lets a duplicate column join a set, and moves no weight that matters.
RIDGE = 1e-10


@dataclass(frozen=True, eq=False)
class Weighting:
    """G = factors @ factors' + RIDGE * I, with factors assets x rows.

    One row is constant. That adds a constant to w'Gw wherever the budget holds, and keeps G
    invertible when a set tracks exactly.
    """

    factors: Floats
    # The model's mean return, for `mv` and `temv`.
    target: Row | None

    @classmethod
    def of(cls, name: str, problem: Problem, fitted: int) -> "Weighting":
        """The model `name`, on the first `fitted` periods."""
        returns, index = problem.market.returns[:fitted], tracked_returns(problem)
        alone = name in ("gmvp", "mv")
        deviations = returns - (0.0 if index is None or alone else index[:fitted, None])
        if name != "mse":
            deviations = deviations - deviations.mean(axis=0)
        lengths = np.sqrt(np.einsum("ti,ti->i", deviations, deviations))
        typical = float(np.median(lengths)) or float(lengths.max()) or 1.0
        factors = np.column_stack([deviations.T / typical, np.ones(len(lengths))])
        target = None
        if name in ("mv", "temv"):
            target = next((r for r in problem.region.rows if r.name == "target_return"), None)
            if target is None and index is not None:
                level = float(index[:fitted].mean())
                target = Row(name, returns.mean(axis=0), level, level)
        return cls(np.ascontiguousarray(factors), target)

    def empty(self) -> Basis:
        """The basis of no assets. C's second row is the means less the target, so b is (1, 0)."""
        assets, target = len(self.factors), self.target
        gains = target.coefficients - target.lower if target else np.zeros(assets)
        return Basis(
            held=np.zeros(0, np.int64),
            regression=np.zeros((0, assets)),
            solved=np.zeros((0, 2)),
            moments=np.zeros((2, 2)),
            schur=np.einsum("it,it->i", self.factors, self.factors) + RIDGE,
            reduced=np.array([np.ones(assets), gains]),
        )

    def extended(self, basis: Basis, asset: int) -> Basis:
        """The basis with one more asset: rank-one updates, in O((periods + held) * assets)."""
        covariances = np.einsum("it,t->i", self.factors, self.factors[asset])
        covariances[asset] += RIDGE
        column, schur = basis.regression[:, asset], basis.schur[asset]
        reduced = basis.reduced[:, asset]
        row = (
            covariances - np.einsum("k,ki->i", covariances[basis.held], basis.regression)
        ) / schur
        return Basis(
            held=np.append(basis.held, asset),
            regression=np.vstack([basis.regression - np.outer(column, row), row]),
            solved=np.vstack([basis.solved - np.outer(column, reduced / schur), reduced / schur]),
            moments=basis.moments + np.outer(reduced, reduced) / schur,
            schur=np.maximum(basis.schur - schur * row**2, RIDGE),
            reduced=basis.reduced - np.outer(reduced, row),
        )
