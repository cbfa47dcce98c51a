"""From a method's arguments to the keywords of an httpx request."""

from collections.abc import Mapping, Sequence
from typing import Any

from trackfolio_client._encoding import as_lists, as_npy
from trackfolio_client._files import named_files, weights_file
from trackfolio_client._keywords import as_json, build_request, has_covariance_frame
from trackfolio_client._matrix import build_matrix
from trackfolio_client.models import Dataset, DatasetSummary
from trackfolio_client.specs import _SHORTCUTS

BINARY_CELLS = 20_000
"""A matrix with more cells than this travels as .npy."""


def request_body(
    route: str,
    data: Any,
    benchmark: Any,
    options: Mapping[str, Any],
    dataset_assets: list[str] | None = None,
) -> dict[str, Any]:
    """`dataset_assets` are those of the dataset that `dataset_to_read` names."""
    if isinstance(data, Dataset | DatasetSummary):
        data = {"dataset_id": data.id}
    request = build_request(data, benchmark, options, _SHORTCUTS[route], dataset_assets)
    if request.matrix and request.matrix.cells > BINARY_CELLS:
        matrix = ("matrix.npy", as_npy(request.matrix.rows))
        return {"files": {"request": _json_part(request.fields), request.values: matrix}}
    if request.matrix:
        request.fields["data"][request.values] = as_lists(request.matrix.rows)
    headers = {"Content-Type": "application/json"}
    return {"content": as_json(request.fields).encode(), "headers": headers}


def dataset_to_read(data: Any, options: Mapping[str, Any]) -> str | None:
    """The id of the dataset whose order of assets a covariance frame must be put in, if any."""
    models = options.get("models")
    parts = [options, *(models if isinstance(models, Sequence) else ())]
    if not any(map(has_covariance_frame, parts)):
        return None
    if isinstance(data, Dataset | DatasetSummary):
        return data.id
    return data.get("dataset_id") if isinstance(data, Mapping) else None


def upload_body(source: Any, benchmark: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    query = {name: value for name, value in options.items() if value is not None}
    assets, dates = query.pop("assets", None), query.pop("dates", None)
    weights = query.pop("benchmark_weights", None)
    parts: list[tuple[str, Any]] = []
    if weights is not None:
        parts.append(("benchmark_weights", weights_file(weights)))
    if files := named_files(source, benchmark, assets, dates):
        query["benchmark"] = benchmark
        if not parts and [name for name, _ in files] == [""]:
            headers = {"Content-Type": "application/octet-stream"}
            return {"content": files[0][1], "params": query, "headers": headers}
        return {"files": parts + [("file", file) for file in files], "params": query}
    prices = query.setdefault("values", "returns") == "prices"
    matrix = build_matrix(source, benchmark, assets, dates, prices)
    parts.append(("file", ("matrix.npy", as_npy(matrix.rows))))
    parts.append(("labels", _json_part(matrix.labels_with_gaps())))
    return {"files": parts, "params": query}


def _json_part(body: dict[str, Any]) -> tuple[str, bytes, str]:
    return "part.json", as_json(body).encode(), "application/json"
