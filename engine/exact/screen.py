"""Impossible bounds that arithmetic alone reveals, refused before a job is queued."""

import numpy as np

from engine.arrays import TOLERANCE
from engine.errors import InputError
from engine.problem import Problem


def screen(problem: Problem) -> None:
    region = problem.region
    most = np.sort(region.high)[::-1][: region.max_assets].sum()
    if most < 1 - TOLERANCE:
        raise InputError(
            f"max_assets {region.max_assets} with this max_weight can invest only {most:.4%}",
            "constraints",
        )
