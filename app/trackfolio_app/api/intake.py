"""From a request's body to a checked spec and its market. It all blocks: run it off the loop."""

import hashlib
from typing import Any

import orjson
from pydantic import BaseModel

from trackfolio import InputError, Market
from trackfolio.readers.limits import Limits
from trackfolio.readers.multipart import split_form
from trackfolio.readers.npy import read_npy
from trackfolio.readers.options import ReadOptions
from trackfolio.readers.report import Reading
from trackfolio.service import DatasetRef
from trackfolio_app.api.errors import ApiError
from trackfolio_app.api.json_document import STAND_IN, Document, parse_document
from trackfolio_app.api.json_matrix import layout_of
from trackfolio_app.api.limits import check_effort
from trackfolio_app.api.validation import validate
from trackfolio_worker.settings import Settings
from trackfolio_worker.store import NotFound, Store

# The matrices that are read straight into arrays. The last word is also that of a form's part.
_PLACES = [
    ("data", "returns"),
    ("data", "prices"),
    ("data", "benchmark_weights"),
    ("risk_model", "exposures"),
    ("risk_model", "factor_covariance"),
]
_HOLDERS = {name: holder for holder, name in _PLACES}


def parse_request(body: bytes, content_type: str, settings: Settings) -> Document:
    """Anything but a form is read as JSON, since `curl -d` and `fetch` both mislabel it."""
    if content_type.lower().startswith("multipart/"):
        return _parse_form(split_form(body, content_type, ("request", *_HOLDERS)), settings)
    return parse_document(body, _PLACES, settings)


def _parse_form(parts: dict[str, bytes], settings: Settings) -> Document:
    """The document that the same request would give with its matrices written out in JSON."""
    document = parse_document(parts.pop("request", b"{}"), _PLACES, settings)
    limits = Limits(settings.max_assets, settings.max_cells, settings.max_unpacked_bytes)
    for name, npy in parts.items():
        holder = _HOLDERS[name]
        fields = document.value.setdefault(holder, {}) if isinstance(document.value, dict) else None
        if not isinstance(fields, dict) or fields.get(name) is not None or "dataset_id" in fields:
            raise InputError(
                f"Beside the part `{name}`, the part `request` must be a JSON object whose "
                f"`{holder}` holds neither `{name}` nor `dataset_id`.",
                field=holder,
            )
        matrix = read_npy(npy, Reading(ReadOptions(), limits))
        layout_of((holder, name)).check(matrix.shape[0], matrix.shape[1], settings)
        fields[name] = orjson.loads(STAND_IN)
        document.matrices[holder, name] = matrix
    return document


class Intake:
    """A valid request: its `spec`, and any data, either inline or as a dataset's `source`."""

    def __init__(
        self,
        document: Document,
        request: type[BaseModel],
        spec: type[BaseModel],
        settings: Settings,
    ) -> None:
        self._document = document
        given = dict(validate(request, document.value))
        self._data = given["data"]
        self.metadata = given.get("metadata")
        self.source = self._data if isinstance(self._data, DatasetRef) else None
        terms = {name: value for name, value in document.value.items() if name in spec.model_fields}
        self.spec: Any = validate(spec, terms)
        check_effort(self.spec, settings)
        if given.get("risk_model") is not None:
            model = self._with_matrices("risk_model", given["risk_model"])
            self.spec = self.spec.model_copy(update={"risk_model": model})

    def market(self, owner: str, store: Store) -> Market:
        if self._data is None:
            return self.spec.market_without_data()
        if self.source is None:
            return self._with_matrices("data", self._data).to_market()
        try:
            return self.source.select(store.datasets.market(owner, self.source.dataset_id))
        except NotFound as error:
            raise ApiError(404, "not_found", str(error), field="data.dataset_id") from None

    def fingerprint(self, kind: str) -> str:
        """Equal for requests that differ only in spacing, key order or encoding."""
        digest = hashlib.sha256(kind.encode())
        digest.update(orjson.dumps(self._document.value, option=orjson.OPT_SORT_KEYS))
        for _, matrix in sorted(self._document.matrices.items()):
            digest.update(repr(matrix.shape).encode())
            digest.update(matrix.astype("<f8", copy=False).ravel().data)
        return digest.hexdigest()

    def _with_matrices(self, holder: str, validated: Any) -> Any:
        """A field of the request, with its matrices in place of their stand-ins."""
        found = self._document.matrices.items()
        return validated.model_copy(
            update={place[-1]: matrix for place, matrix in found if place[0] == holder}
        )
