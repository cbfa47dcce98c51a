"""How each method makes a trial vector from its population."""

import numpy as np

from trackfolio.data.arrays import Floats
from trackfolio.solvers.jit.random import State, below, uniform
from trackfolio.solvers.published.kernels.jit import inner
from trackfolio.solvers.published.kernels.layout import DE_GRISHINA, Method


@inner
def cross(method: Method, first: Floats, second: Floats, child: Floats, state: State) -> None:
    """The thesis's algorithm 4: blend what both hold, inherit what one holds, mutate the zeros."""
    reach, chance = method.extrapolation, method.mutation
    if method.mutates_whole:
        chance = 1.0 if uniform(state) < chance else 0.0
    for i in range(len(child)):
        gene = first[i] + second[i]
        if gene > 0:
            draw = uniform(state)
            blend = (1 + 2 * reach) * draw - reach
            blended = blend * first[i] + (1 - blend) * second[i]
            gene = blended if min(first[i], second[i]) > 0 else gene * (draw < method.crossover)
        if chance > 0 and gene == 0 and uniform(state) < chance:
            gene = uniform(state)
        child[i] = gene


@inner
def three_others(size: int, member: int, state: State) -> tuple[int, int, int]:
    while True:
        a, b, c = below(state, size), below(state, size), below(state, size)
        if a != b and a != c and b != c and a != member and b != member and c != member:
            return a, b, c


@inner
def _normal_pair(state: State) -> tuple[float, float]:
    """Marsaglia's polar method."""
    while True:
        x, y = 2 * uniform(state) - 1, 2 * uniform(state) - 1
        square = x * x + y * y
        if 0 < square < 1:
            stretch = np.sqrt(-2 * np.log(square) / square)
            return x * stretch, y * stretch


@inner
def differ(method: Method, genes: Floats, member: int, trial: Floats, state: State) -> None:
    """Each element is a + (F + z1) * (b - c + z2) with the crossover chance, else the parent's."""
    a, b, c = three_others(len(genes), member, state)
    certain = below(state, len(trial)) if method.kind == DE_GRISHINA else -1
    for i in range(len(trial)):
        trial[i] = genes[member, i]
        if uniform(state) < method.crossover or i == certain:
            jitter = method.jitter * (uniform(state) < method.jitter_probability)
            noise = method.noise * (uniform(state) < method.noise_probability)
            z1, z2 = _normal_pair(state) if jitter + noise > 0 else (0.0, 0.0)
            step = genes[b, i] - genes[c, i] + noise * z2
            trial[i] = genes[a, i] + (method.differential_weight + jitter * z1) * step


@inner
def differ_plainly(method: Method, genes: Floats, member: int, trial: Floats, state: State) -> None:
    """Krink et al.'s figure B.2: a + f * (b - c), then elements drawn from the parent."""
    a, b, c = three_others(len(genes), member, state)
    for i in range(len(trial)):
        trial[i] = genes[a, i] + method.differential_weight * (genes[b, i] - genes[c, i])
    for _ in range(int(len(trial) * (1 - method.crossover) + 0.5)):
        i = below(state, len(trial))
        trial[i] = genes[member, i]
