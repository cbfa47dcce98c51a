"""Warns of a fit that has too many assets for its periods."""

from math import log

from trackfolio.objectives.tracking import Absolute, Rms
from trackfolio.objectives.variance import Variance
from trackfolio.problem.terms import Terms

# With this many degrees of freedom for each period, a fit delivers several times its own error.
MOST_FREEDOM = 2 / 3
REMEDY = 'Use {"objective": {"type": "tracking_error"}}, whose forecast allows for this.'


def overfit_warnings(terms: Terms, assets: int, periods: int) -> list[str]:
    """For a tracking objective without regularisation, fitted on this many assets and periods."""
    objective = terms.objective
    if not isinstance(objective, Absolute | Rms | Variance) or objective.regularization:
        return []
    if isinstance(objective, Variance) and objective.covariance != "sample":
        return []
    if isinstance(objective, Variance) and assets >= periods:
        return [
            f"The sample covariance of {assets:,} assets over {periods:,} periods is singular, so "
            f"some portfolios seem to have no risk and the variance is understated. {REMEDY}"
        ]
    held = min(terms.constraints.max_assets or assets, assets)
    # The weights, and the choice of the assets that have them.
    freedom = held - 1 + held * log(assets / held)
    if freedom < MOST_FREEDOM * periods:
        return []
    effect = "can be exact by construction" if held > periods else "follows noise"
    return [
        f"Too many assets for the periods: with up to {held:,} of {assets:,} assets and "
        f"{periods:,} periods the fit {effect}, so expect a far larger error out of sample. "
        f"{REMEDY}"
    ]
