"""From a method's arguments to the keywords of an httpx request."""

import json
import os
from collections.abc import Mapping, Set
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from trackfolio_client._errors import DataError
from trackfolio_client._matrix import build_matrix, is_pandas
from trackfolio_client.models import Dataset, DatasetSummary
from trackfolio_client.specs import _SHORTCUTS

BINARY_CELLS = 20_000
"""A matrix with more cells than this travels as .npy."""
_LABELS = ("assets", "dates", "values", "return_type")


def request_body(
    route: str, data: Any, benchmark: Any, options: Mapping[str, Any]
) -> dict[str, Any]:
    labels = {name: options[name] for name in _LABELS if options.get(name) is not None}
    body = _nested(route, {name: options[name] for name in options if name not in _LABELS})
    if isinstance(data, Dataset | DatasetSummary):
        data = {"dataset_id": data.id}
    if isinstance(data, Mapping):
        if benchmark is not None or labels.keys() - {"assets"}:
            raise DataError(
                "A dataset or `data` object brings its own benchmark, dates, values and "
                "return_type. Give them to `upload`, or pass a matrix."
            )
        return _json_body(body | {"data": {**data, **labels}})
    values = labels.get("values", "returns")
    if values not in ("returns", "prices"):
        raise DataError(f"values is {values!r}, but must be 'returns' or 'prices'.")
    matrix = build_matrix(
        data, benchmark, labels.get("assets"), labels.get("dates"), values == "prices"
    )
    body["data"] = matrix.labels() | {"return_type": labels.get("return_type", "simple")}
    if matrix.cells > BINARY_CELLS:
        return {"files": {"request": _json_part(body), values: ("matrix.npy", matrix.npy())}}
    body["data"][values] = matrix.lists()
    return _json_body(body)


def upload_body(source: Any, benchmark: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    query = {name: value for name, value in options.items() if value is not None}
    assets, dates = query.pop("assets", None), query.pop("dates", None)
    if isinstance(source, str | os.PathLike):
        source = Path(source).read_bytes()
    elif hasattr(type(source), "read"):
        source = source.read()
    if isinstance(source, str | bytes):
        if not isinstance(benchmark, str | None) or assets is not None or dates is not None:
            raise DataError(
                "A file brings its own names and dates; its benchmark is a column name."
            )
        headers = {"Content-Type": "application/octet-stream"}
        return {"content": source, "params": query | {"benchmark": benchmark}, "headers": headers}
    prices = query.setdefault("values", "returns") == "prices"
    matrix = build_matrix(source, benchmark, assets, dates, prices)
    if matrix.benchmark:
        matrix.benchmark = [value if value == value else None for value in matrix.benchmark]
    files = {"file": ("matrix.npy", matrix.npy()), "labels": _json_part(matrix.labels())}
    return {"files": files, "params": query}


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
        if not value.index.is_unique:
            raise DataError(f"A Series names {value.index[value.index.duplicated()][0]!r} twice.")
        return {str(name): each for name, each in value.items()}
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
