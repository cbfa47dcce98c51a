"""`IndexTracker` among scikit-learn's tools."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from trackfolio import IndexTracker, InputError

MIX = np.array([0, 0.25, 0, 0, 0.75, 0])
X = pd.DataFrame(
    np.random.default_rng(1).normal(0, 0.01, (90, 6)),
    pd.bdate_range("2024-01-01", periods=90, name="Date"),
    list("ABCDEF"),
)
Y = X @ MIX
FORMS = {
    "pandas": (X, Y),
    "polars": (pl.from_pandas(X.reset_index()), pl.Series(Y.to_numpy())),
    "arrays": (X.to_numpy(), Y.to_numpy()),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_grid_search_finds_how_many_assets_the_index_needs(form):
    tracker = IndexTracker(objective="rms", periods_per_year=252)
    grid = {"max_assets": [1, 2]}
    search = GridSearchCV(tracker, grid, cv=TimeSeriesSplit(2), error_score="raise")
    search.fit(*FORMS[form])
    assert search.best_params_ == {"max_assets": 2}
    assert search.best_estimator_.weights_ == pytest.approx(MIX, abs=1e-6)
    assert search.predict(FORMS[form][0]) == pytest.approx(Y.to_numpy(), abs=1e-7)


def test_frames_are_matched_by_name_and_date():
    tracker = IndexTracker(max_assets=1).fit(X, Y[::-1])
    assert tracker.weights_ == pytest.approx([0, 0, 0, 0, 1, 0])
    assert list(tracker.feature_names_in_) == list(X)
    shuffled = X[list("FEDCA")][::-1].assign(A=np.nan)
    assert tracker.predict(shuffled) == pytest.approx(shuffled["E"].to_numpy())
    assert tracker.score(shuffled, Y) == pytest.approx(-(X["E"] - Y).std() * 252**0.5)


def test_what_cannot_be_predicted_is_refused():
    with pytest.raises(NotFittedError):
        IndexTracker().predict(X)
    tracker = IndexTracker(max_assets=1).fit(X, Y)
    faults = {"lacks 'E'": X.drop(columns="E"), "6 columns": X.to_numpy()[:, :5]}
    faults["row 0 for 'E'"] = X.assign(E=np.nan)
    for reason, table in faults.items():
        with pytest.raises(InputError, match=reason):
            tracker.predict(table)


def test_the_library_needs_neither_scikit_learn_nor_pandas():
    program = "import sys; sys.modules.update(sklearn=None, pandas=None, polars=None)\n"
    program += "from trackfolio import *; IndexTracker()"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "IndexTracker needs scikit-learn" in done.stderr.splitlines()[-1]
