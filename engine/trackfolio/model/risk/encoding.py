"""A risk model as bytes: its names in the header, and then X, F and D."""

from trackfolio.data.encoding import Decoder, Encoded, pack
from trackfolio.model.risk.spec import RiskModel


def encode_risk_model(model: RiskModel) -> Encoded:
    header = {
        "format": 2,
        "assets": model.assets,
        "factors": model.factors,
        "periods_per_year": float(model.periods_per_year),
    }
    return pack(header, model.arrays())


def decode_risk_model(blob: Decoder) -> RiskModel:
    """The model with arrays in place of its lists of numbers. It was checked when encoded."""
    assets = blob.header["assets"]
    factors = blob.header["factors"]
    return RiskModel.model_construct(
        assets=assets,
        factors=factors,
        exposures=blob.take(len(assets), len(factors)),
        factor_covariance=blob.take(len(factors), len(factors)),
        specific_variances=blob.take(len(assets)),
        periods_per_year=blob.header["periods_per_year"],
    )
