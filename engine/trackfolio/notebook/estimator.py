"""`track` as a scikit-learn estimator. scikit-learn is needed only to make one."""

from typing import Any, Self

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.data.errors import InputError
from trackfolio.data.frames import is_frame, positions
from trackfolio.data.matrix import build_matrix, frame_parts
from trackfolio.notebook.jobs import track

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.utils.validation import check_is_fitted
except ImportError:  # `from trackfolio import *` must work without it

    class RegressorMixin:  # type: ignore[no-redef]
        pass

    class BaseEstimator:  # type: ignore[no-redef]
        def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
            raise ImportError("IndexTracker needs scikit-learn: pip install scikit-learn")


class IndexTracker(RegressorMixin, BaseEstimator):
    """A portfolio that follows an index. X holds the assets' simple returns, and y the index's.

    The parameters are keywords of `track`, and None leaves one at its default. After `fit`,
    `weights_` holds a weight for each column of X, and `result_` the whole answer.
    """

    def __init__(
        self,
        max_assets: int | None = None,
        *,
        objective: Any = "tracking_error",
        min_weight: Any = None,
        max_weight: Any = None,
        constraints: Any = None,
        solver: Any = None,
        time_limit: float | None = None,
        seed: int | None = None,
        max_iterations: int | None = None,
        periods_per_year: float | None = None,
    ) -> None:
        self.max_assets = max_assets
        self.objective = objective
        self.min_weight = min_weight
        self.max_weight = max_weight
        self.constraints = constraints
        self.solver = solver
        self.time_limit = time_limit
        self.seed = seed
        self.max_iterations = max_iterations
        self.periods_per_year = periods_per_year

    def fit(self, X: Any, y: Any = None, **options: Any) -> Self:
        """`options` are further keywords of `track`, such as `holdings`."""
        self.result_ = track(X, y, **{"progress": False, **self.get_params(), **options})
        assets = self.result_._market.assets
        self.weights_ = np.array([self.result_.weights.get(name, 0.0) for name in assets])
        self.n_features_in_ = len(assets)
        if is_frame(X):
            self.feature_names_in_ = np.array(assets, object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def predict(self, X: Any) -> Floats:
        """The portfolio's return in each row, with its weights restored every period."""
        if not is_frame(X):
            return self._returns(X, None)
        rows, names, _ = frame_parts(X)
        return self._returns(rows, names)

    def score(self, X: Any, y: Any) -> float:
        """Minus the tracking error, so that more is better. Annual, if `fit` knew the year."""
        matrix = build_matrix(X, y, None, None, prices=False)
        difference = self._returns(matrix.rows, matrix.assets) - np.array(matrix.benchmark, float)
        if len(difference) < 2 or not np.isfinite(difference).all():
            raise InputError("a tracking error needs two returns or more in y, and no gap", "y")
        periods_per_year = getattr(self.result_.metrics, "periods_per_year", None) or 1
        return -float(np.sqrt(np.var(difference, ddof=1) * periods_per_year))

    def _returns(self, rows: Any, names: Any) -> Floats:
        """Only the held assets are read: by name if both sides have names, else by position."""
        check_is_fitted(self)
        table = np.asarray(rows, float)
        held = np.flatnonzero(self.weights_)
        if names is not None and hasattr(self, "feature_names_in_"):
            returns = table[:, positions(list(self.feature_names_in_[held]), names, "X")]
        elif table.ndim == 2 and table.shape[1] == self.n_features_in_:
            returns = table[:, held]
        else:
            message = (
                f"X has the shape {table.shape}, and the fit had {self.n_features_in_} columns"
            )
            raise InputError(message, "X")
        if (gaps := np.argwhere(~np.isfinite(returns))).size:
            row, column = gaps[0]
            asset = self.result_._market.assets[held[column]]
            raise InputError(f"X has no return in row {row} for {asset!r}, which is held", "X")
        return returns @ self.weights_[held]
