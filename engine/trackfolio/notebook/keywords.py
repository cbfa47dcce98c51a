"""From the arguments of `track` and its like to a request.

`make generate` copies this module into the SDK, so it uses the standard library alone.
"""

import json
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from trackfolio.data.errors import InputError
from trackfolio.data.frames import by_name, is_frame, is_missing, is_pandas, is_polars
from trackfolio.data.matrix import Matrix, build_matrix
from trackfolio.notebook.by_name import risk_model_in_order, square_in_order, weights_by_date

SOLVER_SHORTCUTS = ("time_limit", "seed", "max_iterations")
"""The fields of `solver` that may stand alone, as those of `constraints` may."""
LABELS = ("assets", "dates", "values", "return_type")


@dataclass
class Request:
    """A request's fields. A matrix is kept apart, since it may be too large for JSON."""

    fields: dict[str, Any]
    matrix: Matrix | None = None
    values: str = "returns"
    """The field of `data` that the matrix belongs in: `returns` or `prices`."""


def build_request(
    data: Any,
    benchmark: Any,
    options: Mapping[str, Any],
    shortcuts: Mapping[str, str],
    dataset_assets: Sequence[str] | None = None,
) -> Request:
    """`data` is a matrix, the request's `data` object, or None.

    `shortcuts` gives the part of the request that each keyword which stands alone belongs in.
    `dataset_assets` are those of the dataset that `data` names, for a covariance frame to follow.
    """
    labels = {name: options[name] for name in LABELS if options.get(name) is not None}
    body = _nested({name: options[name] for name in options if name not in LABELS}, shortcuts)
    if isinstance(body.get("risk_model"), Mapping):
        body["risk_model"] = risk_model_in_order(body["risk_model"])
    if is_pandas(body.get("issuers"), "Series") or is_frame(body.get("issuers")):
        issuers = by_name(body["issuers"], "issuers").items()
        body["issuers"] = {asset: str(name) for asset, name in issuers if not is_missing(name)}
    through_time = {}
    if weights := weights_by_date(body.get("benchmark_weights")):
        through_time["benchmark_weights"] = weights
        del body["benchmark_weights"]

    if data is None:
        if benchmark is not None or labels or through_time:
            raise InputError("A benchmark, names, dates and dated weights need `data` beside them.")
        return Request(_with_covariances(body, None))
    if isinstance(data, Mapping):
        if benchmark is not None or labels.keys() - {"assets"}:
            raise InputError(
                "A dataset, a market or a `data` object brings its own benchmark, dates, values "
                "and return_type. Give them where it is made, or pass a matrix."
            )
        body["data"] = {**data, **labels, **through_time}
        chosen = body["data"].get("assets")
        universe = dataset_assets if chosen is None else list(map(str, chosen))
        return Request(_with_covariances(body, universe))

    values = labels.get("values", "returns")
    if values not in ("returns", "prices"):
        raise InputError(f"values is {values!r}, but must be 'returns' or 'prices'.")
    matrix = build_matrix(
        data, benchmark, labels.get("assets"), labels.get("dates"), values == "prices"
    )
    return_type = labels.get("return_type", "simple")
    body["data"] = {**matrix.labels(), "return_type": return_type, **through_time}
    return Request(_with_covariances(body, matrix.assets), matrix, values)


def with_tracking_error(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords, with `tracking_error` as the objective's type unless they give another."""
    objective = options.get("objective") or {}
    if isinstance(objective, Mapping):
        objective = {"type": "tracking_error", **objective}
    return {**options, "objective": objective}


def as_json(fields: dict[str, Any]) -> str:
    """NaN is written as it is, to be refused later by its place in the request."""
    try:
        return json.dumps(fields, default=_plain, separators=(",", ":"))
    except TypeError as fault:
        raise InputError(f"The request cannot be written as JSON: {fault}.") from None


def has_covariance_frame(request: Any) -> bool:
    objective = request.get("objective") if isinstance(request, Mapping) else None
    return isinstance(objective, Mapping) and is_frame(objective.get("covariance"))


def _with_covariances(request: Any, assets: Sequence[str] | None) -> Any:
    """The request, or a model of a comparison, with covariance frames in the assets' order."""
    if has_covariance_frame(request):
        if assets is None:
            raise InputError("A covariance frame is matched by name, so the data needs `assets`.")
        objective = request["objective"]
        covariance = square_in_order(objective["covariance"], assets, "objective.covariance")
        request = {**request, "objective": {**objective, "covariance": covariance}}
    if isinstance(request, Mapping) and isinstance(request.get("models"), list | tuple):
        models = [_with_covariances(model, assets) for model in request["models"]]
        request = {**request, "models": models}
    return request


def _nested(options: dict[str, Any], places: Mapping[str, str]) -> dict[str, Any]:
    """Other keywords go as they are, to be judged with the request: a service may know more."""
    body = {name: value for name, value in options.items() if name not in places}
    body = {name: value for name, value in body.items() if value is not None}
    for name in ("objective", "solver"):
        if isinstance(body.get(name), str):
            body[name] = {"type": body[name]}
    for name, part in places.items():
        if options.get(name) is not None:
            if not isinstance(body.get(part, {}), Mapping):
                raise InputError(f"{part} must be a dict, not a {type(body[part]).__name__}.")
            if name in body.get(part, {}):
                raise InputError(f"{name} is given twice: as a keyword, and inside {part}.")
            body[part] = {**body.get(part, {}), name: options[name]}
    return body


def _plain(value: Any) -> Any:
    if is_pandas(value, "Series"):
        return by_name(value, "A Series")
    if is_frame(value):
        return by_name(value, "A frame")
    if is_polars(value, "Series"):
        return value.to_list()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Set):
        return sorted(value)
    if isinstance(value, date):
        return (value.date() if isinstance(value, datetime) else value).isoformat()
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, range):
        return list(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"it holds a {type(value).__name__}")
