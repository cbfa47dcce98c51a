import numpy as np
import pytest
from numba import njit

from trackfolio.solvers.jit import locator
from trackfolio.solvers.jit.power import power
from trackfolio.solvers.jit.random import random_state, uniform


@njit
def powers(bases, exponent):
    return [power(base, exponent) for base in bases]


@njit
def draws(state, count):
    return [uniform(state) for _ in range(count)]


@pytest.mark.parametrize("exponent", [-1.6, -0.12, 0.5, 0.88, 7.0])
def test_power_equals_numpy(exponent):
    bases = np.geomspace(1e-20, 1e4, 5000)
    assert powers(bases, exponent) == pytest.approx(bases**exponent, rel=1e-11, abs=0)


def test_the_generator_gives_splitmix64s_reference_output():
    assert draws(np.zeros(1, np.uint64), 1) == [(0xE220A8397B1DCDAF >> 11) / 2**53]
    assert draws(random_state(1), 3) == draws(random_state(1), 3) != draws(random_state(2), 3)


def test_the_cache_key_follows_a_callee_in_another_file_and_not_the_path(tmp_path):
    keys = []
    for name, callee in (("here", "x = 1"), ("there", "x = 1"), ("changed", "x = 2")):
        (folder := tmp_path / name).mkdir()
        (folder / "caller.py").write_text("import callee")
        (folder / "callee.py").write_text(callee)
        keys.append(locator.source_key(folder))
    assert keys[0] == keys[1] != keys[2]
