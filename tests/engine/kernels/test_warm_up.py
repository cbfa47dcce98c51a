"""A solve waits only for the kernels that it needs, and processes share the compiling."""

import json
import subprocess
import sys

import pytest

from trackfolio.solvers import kernel_sets
from trackfolio.solvers.kernel_sets import SEARCH, KernelSet, compile_progress, lock
from trackfolio.synthetic import synthetic_market

# Prints the sets that the solve prepared, and the kernels that it loaded after that.
SOLVE = """
import json, sys
import trackfolio.solving.solve as solving
from numba.core.dispatcher import Dispatcher
from trackfolio import Model
from trackfolio.solvers import warm_up
from trackfolio.synthetic import synthetic_market

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("trackfolio.")]
    found = [value for module in modules for value in vars(module).values()]
    kernels = {value for value in found if isinstance(value, Dispatcher)}
    return {f"{kernel.__name__}{types}" for kernel in kernels for types in kernel.overloads}

def prepare_for(*arguments):
    seconds = warm_up.prepare_for(*arguments)
    prepared.update(loaded())
    return seconds

prepared = set()
solving.prepare_for = prepare_for
request = json.loads(sys.argv[1])
request["solver"] = request.get("solver", {}) | {"max_iterations": 3, "time_limit": 600}
assert solving.solve(synthetic_market(20, 60), Model(**request)).weights
print(json.dumps([[kernels.name for kernels in warm_up._loaded], list(loaded() - prepared)]))
"""
SPARSE = {"constraints": {"max_assets": 5}}
LOTS = {"budget": 1e4, "prices": dict.fromkeys(synthetic_market(20, 60).assets, 10)}
CAPPED = {"constraints": {"max_assets": 5, "max_tracking_error": 0.2}, "periods_per_year": 252}


@pytest.mark.parametrize(
    ("request_", "needed"),
    [
        (SPARSE, {"search"}),
        (SPARSE | {"objective": {"type": "tracking_error"}}, {"search", "bounds"}),
        (CAPPED, {"search", "bounds"}),
        (SPARSE | {"lots": LOTS}, {"search", "lots"}),
        (SPARSE | {"solver": {"type": "ga"}}, {"evolution"}),
    ],
    ids=["absolute", "tracking_error", "risk cap", "lots", "ga"],
)
def test_a_solve_prepares_the_kernels_that_it_calls_and_no_others(request_, needed):
    output = subprocess.check_output([sys.executable, "-c", SOLVE, json.dumps(request_)])
    prepared, loaded_late = json.loads(output)
    assert (set(prepared), loaded_late) == (needed, [])


@pytest.fixture
def loads(tmp_path, monkeypatch):
    """With an empty cache: the progress that others could read during each load."""
    seen = []

    def load(kernels):
        (tmp_path / kernels.name).write_text("0.25")
        seen.append(compile_progress())
        kernels._file("compiled").touch()

    monkeypatch.setattr(kernel_sets, "cache_folder", lambda name: tmp_path)
    monkeypatch.setattr(KernelSet, "load", load)
    return seen


def test_a_set_is_compiled_once_and_its_progress_lasts_as_long_as_the_compile(loads):
    assert SEARCH.compile(wait=False)
    assert SEARCH.compile(wait=False)
    assert (loads, SEARCH.is_cached, compile_progress()) == ([0.25], True, None)


def test_a_set_that_another_process_has_taken_is_left_to_it(loads):
    with lock(SEARCH._file("lock"), wait=True):
        assert SEARCH.is_being_compiled
        assert not SEARCH.compile(wait=False)
    assert (loads, SEARCH.is_being_compiled) == ([], False)
