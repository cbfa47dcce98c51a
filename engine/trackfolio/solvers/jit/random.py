"""SplitMix64. The state is a one-element array that the caller owns, so threads share nothing."""

import numpy as np
from numpy.typing import NDArray

from trackfolio.solvers.jit.compile import inlined

State = NDArray[np.uint64]


def random_state(*seeds: int) -> State:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def uniform(state: State) -> float:
    """A number in [0, 1)."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = state[0]
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def below(state: State, count: int) -> int:
    """A whole number in [0, count)."""
    return int(uniform(state) * count)
