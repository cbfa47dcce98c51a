"""Uploaded markets, kept until their owner deletes them."""

import hashlib
from dataclasses import asdict, replace
from typing import Any

import orjson

from trackfolio import Market
from trackfolio.service import decode_notes, encode_market
from trackfolio_worker.settings import Settings
from trackfolio_worker.store.connection import Connection
from trackfolio_worker.store.errors import NotFound, TooManyDatasets
from trackfolio_worker.store.markets import Markets
from trackfolio_worker.store.paging import page
from trackfolio_worker.store.records import FORMAT, Dataset, Page, check_format, moment

_MISSING = "There is no such dataset. It may have been deleted."


class Datasets:
    def __init__(self, connection: Connection, markets: Markets, settings: Settings) -> None:
        self._connection = connection
        self._markets = markets
        self._limit = settings.max_datasets

    def put(
        self, owner: str, market: Market, details: dict[str, Any] | None = None
    ) -> tuple[Dataset, bool]:
        """Store a market. Returns the dataset, and whether it is new.

        The same owner and content always give the same id. `details` is any JSON to keep with it,
        and replaces that of an earlier upload. So do the market's notes, which tell of one reading
        and are no part of the content. Raises TooManyDatasets.
        """
        encoded = encode_market(replace(market, notes=()))
        if market.notes:
            details = (details or {}) | {"notes": [asdict(note) for note in market.notes]}
        dataset_id = hashlib.sha256(f"{owner}:{encoded.digest}".encode()).hexdigest()[:32]
        summary = orjson.dumps(
            {
                "assets": market.assets,
                "periods": len(market.returns),
                "return_type": market.return_type,
                "has_benchmark": market.benchmark is not None,
                "first_date": market.dates[0] if market.dates else None,
                "last_date": market.dates[-1] if market.dates else None,
                "details": details or {},
            }
        )
        record = (owner, dataset_id, FORMAT, encoded.digest, summary, self._limit)
        verdict, *reply = self._markets.attach(
            encoded, lambda *upload: self._connection.run("put_dataset", *record, *upload)
        )
        if verdict == b"full":
            raise TooManyDatasets(
                f"You keep {self._limit:,} datasets, which is the limit. Delete some first."
            )
        return _dataset(dataset_id, reply[0], summary), verdict == b"created"

    def get(self, owner: str, dataset_id: str) -> Dataset:
        return _dataset(dataset_id, *self._read(owner, dataset_id, "created", "summary"))

    def market(self, owner: str, dataset_id: str) -> Market:
        """The whole dataset. It is cached and shared, so do not write to its arrays."""
        digest, summary = self._read(owner, dataset_id, "market", "summary")
        market = self._markets.load(digest.decode())
        if notes := orjson.loads(summary)["details"].get("notes"):
            return replace(market, notes=decode_notes(notes))
        return market

    def list(self, owner: str, *, cursor: str | None = None, limit: int = 50) -> Page[Dataset]:
        """Newest first."""
        index = f"tf:datasets:{owner}"
        return page(self._connection, index, lambda id_: self.get(owner, id_), cursor, limit)

    def delete(self, owner: str, dataset_id: str) -> None:
        """Remove the dataset. Jobs that use it keep its matrix until they expire."""
        if not self._connection.run("delete_dataset", owner, dataset_id.encode(errors="replace")):
            raise NotFound(_MISSING)

    def _read(self, owner: str, dataset_id: str, *names: str) -> Any:
        key = f"tf:dataset:{dataset_id}".encode(errors="replace")
        holder, version, *values = self._connection.call("HMGET", key, "owner", "format", *names)
        if holder != owner.encode():
            raise NotFound(_MISSING)
        check_format(version)
        return values


def _dataset(dataset_id: str, created: bytes, summary: bytes) -> Dataset:
    fields = orjson.loads(summary)
    fields["assets"] = tuple(fields["assets"])
    return Dataset(id=dataset_id, created_at=moment(created), **fields)
