"""From a method's arguments to the keywords of an httpx request."""

import json
from collections.abc import Mapping, Sequence, Set
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from trackfolio_client._by_name import risk_model_in_order, square_in_order, weights_by_date
from trackfolio_client._errors import DataError
from trackfolio_client._files import content_of, is_file, several_files
from trackfolio_client._frames import by_name, is_frame, is_missing, is_pandas, is_polars
from trackfolio_client._matrix import build_matrix
from trackfolio_client.models import Dataset, DatasetSummary
from trackfolio_client.specs import _SHORTCUTS

BINARY_CELLS = 20_000
"""A matrix with more cells than this travels as .npy."""
_LABELS = ("assets", "dates", "values", "return_type")


def request_body(
    route: str,
    data: Any,
    benchmark: Any,
    options: Mapping[str, Any],
    dataset_assets: list[str] | None = None,
) -> dict[str, Any]:
    """`dataset_assets` are those of the dataset that `dataset_to_read` names."""
    labels = {name: options[name] for name in _LABELS if options.get(name) is not None}
    body = _nested(route, {name: options[name] for name in options if name not in _LABELS})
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
            raise DataError("A benchmark, names, dates and dated weights need `data` beside them.")
        return _json_body(_with_covariances(body, None))
    if isinstance(data, Dataset | DatasetSummary):
        data = {"dataset_id": data.id}
    if isinstance(data, Mapping):
        if benchmark is not None or labels.keys() - {"assets"}:
            raise DataError(
                "A dataset or `data` object brings its own benchmark, dates, values and "
                "return_type. Give them to `upload`, or pass a matrix."
            )
        body["data"] = {**data, **labels, **through_time}
        return _json_body(_with_covariances(body, _universe(body["data"], dataset_assets)))

    values = labels.get("values", "returns")
    if values not in ("returns", "prices"):
        raise DataError(f"values is {values!r}, but must be 'returns' or 'prices'.")
    matrix = build_matrix(
        data, benchmark, labels.get("assets"), labels.get("dates"), values == "prices"
    )
    body = _with_covariances(body, matrix.assets)
    return_type = labels.get("return_type", "simple")
    body["data"] = {**matrix.labels(), "return_type": return_type, **through_time}
    if matrix.cells > BINARY_CELLS:
        return {"files": {"request": _json_part(body), values: ("matrix.npy", matrix.npy())}}
    body["data"][values] = matrix.lists()
    return _json_body(body)


def dataset_to_read(data: Any, options: Mapping[str, Any]) -> str | None:
    """The id of the dataset whose order of assets a covariance frame must be put in, if any."""
    models = options.get("models")
    parts = [options, *(models if isinstance(models, Sequence) else ())]
    if not any(map(_has_covariance_frame, parts)):
        return None
    if isinstance(data, Dataset | DatasetSummary):
        return data.id
    return data.get("dataset_id") if isinstance(data, Mapping) else None


def upload_body(source: Any, benchmark: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    query = {name: value for name, value in options.items() if value is not None}
    assets, dates = query.pop("assets", None), query.pop("dates", None)
    several = several_files(source)
    if several or is_file(source):
        if not isinstance(benchmark, str | None) or assets is not None or dates is not None:
            raise DataError(
                "A file brings its own names and dates; its benchmark is a column name."
            )
        query["benchmark"] = benchmark
        if several:
            parts = [("file", (name, content_of(file))) for name, file in several]
            return {"files": parts, "params": query}
        headers = {"Content-Type": "application/octet-stream"}
        return {"content": content_of(source), "params": query, "headers": headers}
    prices = query.setdefault("values", "returns") == "prices"
    matrix = build_matrix(source, benchmark, assets, dates, prices)
    if matrix.benchmark:
        matrix.benchmark = [value if value == value else None for value in matrix.benchmark]
    files = {"file": ("matrix.npy", matrix.npy()), "labels": _json_part(matrix.labels())}
    return {"files": files, "params": query}


def _universe(data: Mapping[str, Any], dataset_assets: list[str] | None) -> list[str] | None:
    """The assets of a `data` object, in the order that the service holds them in."""
    if data.get("assets") is None:
        return dataset_assets
    return list(map(str, data["assets"]))


def _has_covariance_frame(request: Any) -> bool:
    objective = request.get("objective") if isinstance(request, Mapping) else None
    return isinstance(objective, Mapping) and is_frame(objective.get("covariance"))


def _with_covariances(request: Any, assets: list[str] | None) -> Any:
    """The request, or a model of a comparison, with covariance frames in the assets' order."""
    if _has_covariance_frame(request):
        if assets is None:
            raise DataError("A covariance frame is matched by name, so the data needs `assets`.")
        objective = request["objective"]
        covariance = square_in_order(objective["covariance"], assets, "objective.covariance")
        request = {**request, "objective": {**objective, "covariance": covariance}}
    if isinstance(request, Mapping) and isinstance(request.get("models"), list | tuple):
        models = [_with_covariances(model, assets) for model in request["models"]]
        request = {**request, "models": models}
    return request


def _nested(route: str, options: dict[str, Any]) -> dict[str, Any]:
    """Other keywords go as they are, so that the service judges them: it may know more than we."""
    places = _SHORTCUTS[route]
    body = {name: value for name, value in options.items() if name not in places}
    body = {name: value for name, value in body.items() if value is not None}
    for name in ("objective", "solver"):
        if isinstance(body.get(name), str):
            body[name] = {"type": body[name]}
    for name, part in places.items():
        if options.get(name) is not None:
            if name in body.get(part, {}):
                raise DataError(f"{name} is given twice: as a keyword, and inside {part}.")
            body[part] = {**body.get(part, {}), name: options[name]}
    return body


def _json_body(body: dict[str, Any]) -> dict[str, Any]:
    return {"content": _dumps(body), "headers": {"Content-Type": "application/json"}}


def _json_part(body: dict[str, Any]) -> tuple[str, bytes, str]:
    return "part.json", _dumps(body), "application/json"


def _dumps(body: dict[str, Any]) -> bytes:
    # NaN goes out as it is, for the service to refuse it by its place.
    try:
        return json.dumps(body, default=_plain, separators=(",", ":")).encode()
    except TypeError as fault:
        raise DataError(f"The request cannot be written as JSON: {fault}.") from None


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
