"""What the API and the workers use of the library, beyond its public names.

They import only this module, the public names, `readers` and `report`, so the rest can move
freely. It loads no solver. It is no promise to other programs.
"""

from trackfolio.data.encoding import (
    Decoder,
    Encoded,
    data_digest,
    decode_market,
    decode_notes,
    encode_market,
)
from trackfolio.data.fields import Name, Number
from trackfolio.data.market import Note
from trackfolio.data.source import DatasetRef, InlineData
from trackfolio.model.risk.encoding import decode_risk_model, encode_risk_model
from trackfolio.problem.terms import DEFAULT_TYPES
from trackfolio.solvers.base import Solver
from trackfolio.solvers.kernel_sets import compile_progress
from trackfolio.solvers.warm_up import is_preparing, warm_up_for_service
from trackfolio.solving.request import EvaluateRequest
from trackfolio.studies.kinds import KINDS
from trackfolio.studies.parts import JobKind

__all__ = [
    "DEFAULT_TYPES",
    "KINDS",
    "DatasetRef",
    "Decoder",
    "Encoded",
    "EvaluateRequest",
    "InlineData",
    "JobKind",
    "Name",
    "Note",
    "Number",
    "Solver",
    "compile_progress",
    "data_digest",
    "decode_market",
    "decode_notes",
    "decode_risk_model",
    "encode_market",
    "encode_risk_model",
    "is_preparing",
    "warm_up_for_service",
]
