"""What an answer says of a portfolio's risk against its index."""

from trackfolio.data.fields import Record


class RiskResult(Record):
    """With a = w - b the active weights and C the annual covariance. All figures are annual."""

    tracking_error: float
    """The forecast, sqrt(a' C a). Unit: return a year. When C is estimated from `data`, it allows
    for the optimism of a fit, and so exceeds the in-sample figure in `metrics`."""
    interval: list[float] | None = None
    """With a risk estimated from `data`: the low and the high end of a 90% interval for the
    tracking error over the next 20 or so periods."""
    factor: float | None = None
    """With a risk model: the factors' part. Its square and that of `specific` sum to the square
    of `tracking_error`."""
    specific: float | None = None
    """With a risk model: the part from the assets' specific variances."""
    active_share: float | None = None
    """Half of the sum of |a|. Null without the index's weights."""
    exposures: dict[str, float] | None = None
    """With a risk model: the active exposure to each factor, X' a."""
    contributions: dict[str, float] | None = None
    """Each asset's a (C a) / tracking_error, which sum to `tracking_error`. An asset with no active
    weight is left out. Null without the index's weights."""
    before: float | None = None
    """The tracking error of the holdings. Null without holdings."""
