"""From a JSON body to a checked spec and its market. All of it blocks: run it off the loop."""

import hashlib
from typing import Any

import orjson
from pydantic import BaseModel

from app.api.errors import ApiError
from app.api.json_document import parse_document
from app.api.limits import check_effort
from app.api.validation import validate
from engine.market import Market
from engine.spec.data import DatasetRef
from worker.settings import Settings
from worker.store import NotFound, Store

_MATRICES = ("returns", "prices")


class Intake:
    """A valid request: its `spec`, and its `data` either inline or as a dataset's `source`."""

    def __init__(
        self, body: bytes, request: type[BaseModel], spec: type[BaseModel], settings: Settings
    ) -> None:
        self._document = parse_document(body, [("data", name) for name in _MATRICES], settings)
        fields = self._document.value
        self._data = dict(validate(request, fields))["data"]
        self.source = self._data if isinstance(self._data, DatasetRef) else None
        self.spec: Any = validate(spec, {name: fields[name] for name in fields if name != "data"})
        check_effort(self.spec, settings)

    def market(self, owner: str, store: Store) -> Market:
        if self.source is None:
            matrices = {place[-1]: matrix for place, matrix in self._document.matrices.items()}
            return self._data.model_copy(update=matrices).to_market()
        try:
            return self.source.select(store.datasets.market(owner, self.source.dataset_id))
        except NotFound as error:
            raise ApiError(404, "not_found", str(error), field="data.dataset_id") from None

    def fingerprint(self, kind: str) -> str:
        """Equal for requests that differ only in spacing, key order or compression."""
        digest = hashlib.sha256(kind.encode())
        digest.update(orjson.dumps(self._document.value, option=orjson.OPT_SORT_KEYS))
        for _, matrix in sorted(self._document.matrices.items()):
            digest.update(repr(matrix.shape).encode())
            digest.update(matrix.astype("<f8", copy=False).ravel().data)
        return digest.hexdigest()
