"""A population method as the kernels take it."""

from typing import NamedTuple

GA = 0
DE_GRISHINA = 1
DE_MARINGER = 2
DECS = 3

# Grishina et al. never let a portfolio hold fewer assets than this.
FEWEST_IN_GRISHINA = 3


class Method(NamedTuple):
    """Which method, and its parameters, which its spec explains. Each kind reads only its own."""

    kind: int
    crossover: float
    mutation: float = 0.0
    mutates_per_child: bool = False
    extrapolation: float = 0.0
    elite: int = 0
    differential_weight: float = 0.0
    jitter: float = 0.0
    jitter_probability: float = 0.0
    noise: float = 0.0
    noise_probability: float = 0.0
    swap_probability: float = 0.0
