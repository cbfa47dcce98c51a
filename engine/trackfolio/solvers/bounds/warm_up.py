"""Compiles the bounds' kernels, or loads them, by using them."""

import numpy as np

from trackfolio.model.form import Form
from trackfolio.model.region import Region
from trackfolio.solvers.bounds.enumeration import subsets_below
from trackfolio.solvers.bounds.prover import minimise
from trackfolio.solvers.run import Run


def warm_up() -> None:
    form = Form.of(np.eye(3), np.array([0.5, 0.3, 0.2]), power=2)
    region = Region.open(np.zeros(3))
    region.max_assets = 2
    # With no deadline for the compiler to use up.
    run = Run(np.inf, max_iterations=1)
    minimise(form, region, run)
    subsets_below(form, np.ones(3), 1.0, 1.0, 2, 1.0, run)
