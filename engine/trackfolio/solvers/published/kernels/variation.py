"""How each method makes a trial vector (N) from the genes of its population (P x N)."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.solvers.jit.compile import inner
from trackfolio.solvers.jit.random import State, below, uniform
from trackfolio.solvers.published.kernels.method import DE_GRISHINA, Method


@inner
def ga_child(method: Method, first: Floats, second: Floats, child: Floats, state: State) -> None:
    """The replication thesis's algorithm 4, on two parents.

    A weight that both hold becomes  x * first + (1 - x) * second,  with x uniform from
    -extrapolation to 1 + extrapolation. One that a single parent holds is inherited with the
    chance `crossover`. One that the child then lacks becomes uniform with the chance `mutation`.
    """
    mutation = method.mutation
    if method.mutates_per_child:
        mutation = 1.0 if uniform(state) < mutation else 0.0
    for i in range(len(child)):
        gene = first[i] + second[i]
        if gene > 0:
            draw = uniform(state)
            blend = (1 + 2 * method.extrapolation) * draw - method.extrapolation
            blended = blend * first[i] + (1 - blend) * second[i]
            inherited = gene * (draw < method.crossover)
            gene = blended if min(first[i], second[i]) > 0 else inherited
        if mutation > 0 and gene == 0 and uniform(state) < mutation:
            gene = uniform(state)
        child[i] = gene


@inner
def de_trial(method: Method, genes: Floats, member: int, trial: Floats, state: State) -> None:
    """Each element is  a + (F + z1) * (b - c + z2)  with the chance `crossover`, or the member's.

    a, b and c are three other members. The jitter z1 and the noise z2 are each normal or zero.
    """
    a, b, c = _three_others(len(genes), member, state)
    always_crossed = -1
    if method.kind == DE_GRISHINA:
        always_crossed = below(state, len(trial))
    for i in range(len(trial)):
        trial[i] = genes[member, i]
        if uniform(state) < method.crossover or i == always_crossed:
            jitter = method.jitter * (uniform(state) < method.jitter_probability)
            noise = method.noise * (uniform(state) < method.noise_probability)
            if jitter + noise > 0:
                first_normal, second_normal = _normal_pair(state)
                jitter *= first_normal
                noise *= second_normal
            difference = genes[b, i] - genes[c, i] + noise
            trial[i] = genes[a, i] + (method.differential_weight + jitter) * difference


@inner
def decs_trial(method: Method, genes: Floats, member: int, trial: Floats, state: State) -> None:
    """Krink et al.'s figure B.2:  a + F * (b - c),  for three other members a, b and c.

    Then N * (1 - crossover) elements, drawn with replacement, are copied from the member.
    """
    a, b, c = _three_others(len(genes), member, state)
    for i in range(len(trial)):
        trial[i] = genes[a, i] + method.differential_weight * (genes[b, i] - genes[c, i])
    for _ in range(int(len(trial) * (1 - method.crossover) + 0.5)):
        i = below(state, len(trial))
        trial[i] = genes[member, i]


@inner
def _three_others(size: int, member: int, state: State) -> tuple[int, int, int]:
    """Three different members of a population of `size`, none of them `member`."""
    while True:
        a = below(state, size)
        b = below(state, size)
        c = below(state, size)
        if a != b and a != c and b != c and a != member and b != member and c != member:
            return a, b, c


@inner
def _normal_pair(state: State) -> tuple[float, float]:
    """Two standard normal numbers, by Marsaglia's polar method."""
    while True:
        x = 2 * uniform(state) - 1
        y = 2 * uniform(state) - 1
        square = x * x + y * y
        if 0 < square < 1:
            factor = np.sqrt(-2 * np.log(square) / square)
            return x * factor, y * factor
