"""Our changes to how numba compiles: records by reference, and callees without machine code."""

import sys

import numpy as np
import pytest
from numba import njit, typeof

from trackfolio.model.form import Form
from trackfolio.solvers.jit.compile import inner
from trackfolio.solvers.jit.loss import compiled_loss
from trackfolio.solvers.jit.reference import Reference
from trackfolio.solvers.published.kernels.method import GA, Method


def loss_of(up):
    return compiled_loss(Form.of(np.zeros((3, 1)), np.zeros(3), power=2, up=up))


@inner
def add_up(loss):
    for t in range(len(loss.up)):
        loss.down[t] += loss.up[t]
    return loss.down[0] * loss.up_power + len(loss.ranks.chances)


@njit
def add_twice(first, second):
    add_up(first)
    return add_up(second)


def test_only_a_record_of_arrays_goes_by_reference():
    assert isinstance(typeof(loss_of(1.0)), Reference)
    assert not isinstance(typeof(Method(GA, 0.5)), Reference)
    assert not isinstance(typeof((np.zeros(1), 1.0)), Reference)


def test_each_call_reads_and_writes_the_arrays_that_it_was_given():
    first, second = loss_of(2.0), loss_of(5.0)
    assert add_twice(first, second) == (1 + 5) * 2
    assert add_twice(first, first) == (1 + 3 * 2) * 2
    assert (first.down.tolist(), second.down.tolist()) == ([7] * 3, [6] * 3)


def test_a_call_keeps_no_reference_to_the_arrays():
    loss = loss_of(1.0)
    add_twice(loss, loss)
    before = sys.getrefcount(loss.up)
    add_twice(loss, loss)
    after = sys.getrefcount(loss.up)
    assert after == before


def test_a_field_that_does_not_exist_is_named():
    with pytest.raises(Exception, match="sideways"):
        njit(lambda loss: loss.sideways)(loss_of(1.0))


def test_a_callee_is_made_into_machine_code_only_in_its_caller():
    add_twice(loss_of(1.0), loss_of(1.0))
    (callee,) = add_up.overloads.values()
    assert not list(callee.library.get_defined_functions())
