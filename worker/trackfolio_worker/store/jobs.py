"""Jobs as their owner sees them: submit, read, list, cancel, delete."""

import json
import uuid
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any

import orjson
from pydantic import BaseModel

from trackfolio import InputError, Market
from trackfolio.service import (
    KINDS,
    DatasetRef,
    data_digest,
    decode_notes,
    decode_risk_model,
    encode_market,
    encode_risk_model,
)
from trackfolio_worker.settings import Settings
from trackfolio_worker.store.connection import Connection
from trackfolio_worker.store.errors import IdempotencyConflict, NotFound, QueueFull
from trackfolio_worker.store.job_record import named, read_job
from trackfolio_worker.store.markets import Markets
from trackfolio_worker.store.paging import page
from trackfolio_worker.store.records import (
    FORMAT,
    Job,
    JobState,
    Metadata,
    Page,
    check_format,
)


class Jobs:
    def __init__(self, connection: Connection, markets: Markets, settings: Settings) -> None:
        self._connection = connection
        self._markets = markets
        self._settings = settings

    def submit(
        self,
        owner: str,
        kind: str,
        spec: BaseModel,
        market: Market,
        *,
        source: DatasetRef | None = None,
        idempotency_key: str | None = None,
        fingerprint: str = "",
        request_id: str | None = None,
        metadata: Metadata | None = None,
    ) -> tuple[Job, bool]:
        """Store and queue a job in one step. Returns it, and whether it is new.

        `spec` is an instance of `KINDS[kind].spec` that has passed the kind's `check`. Where
        `market` was selected from a dataset, `source` is that selection, and the job shares the
        dataset's matrix. `fingerprint` is a digest of the request, compared when the idempotency
        key is seen again.

        Raises InputError (too large a study), QueueFull, IdempotencyConflict, or NotFound (the
        dataset has just been deleted).
        """
        risk_model = getattr(spec, "risk_model", None)
        risk = encode_risk_model(risk_model) if risk_model else None
        stored_apart = {"data", "risk_model"} if risk else {"data"}
        record = {
            # A reader of format 1 would run the job without its risk model.
            "format": 2 if risk else FORMAT,
            "id": uuid.uuid4().hex,
            "owner": owner,
            "kind": kind,
            # Defaults are written out, so that the job means the same to every later release.
            "spec": spec.model_dump_json(exclude=stored_apart, by_alias=True),
            "risk_model": risk and risk.digest,
            "retention": round(self._settings.retention_seconds * 1000),
            "request_id": request_id,
            "idempotency_key": idempotency_key,
            "fingerprint": fingerprint,
            "metadata": orjson.dumps(metadata).decode() if metadata else None,
        }
        plan = self._plan(kind, spec, market)

        def write(staging: str = "", inline: bytes = b"") -> Any:
            fields = orjson.dumps({k: str(v) for k, v in record.items() if v is not None})
            cap = self._settings.max_queued_jobs
            run = partial(self._connection.run, "submit", fields, plan, cap, staging, inline)
            return self._markets.attach(risk, run) if risk else run()

        if source is None:
            encoded = encode_market(market)
            record["market"] = encoded.digest
            verdict, *reply = self._markets.attach(encoded, write)
        else:
            record["dataset_id"] = source.dataset_id
            record["selection"] = source.model_dump_json(by_alias=True)
            if market.notes:  # a dataset keeps them beside its matrix, and may be deleted first
                record["notes"] = orjson.dumps(market.notes).decode()
            verdict, *reply = write()
        self._raise_refusal(verdict)
        return read_job(reply[0]), verdict == b"created"

    def replay(self, owner: str, idempotency_key: str, fingerprint: str) -> Job | None:
        """The job that this key already made, if any. Raises IdempotencyConflict.

        Ask before reading a request's dataset, so that a repeat works after its deletion.
        """
        job_id = self._connection.call("HGET", f"tf:idempotency:{owner}", idempotency_key)
        fields = job_id and self._connection.run("read", owner, job_id, "full")
        if not fields:
            return None
        if named(fields).get("fingerprint") != fingerprint.encode():
            self._raise_refusal(b"conflict")
        return read_job(fields)

    def get(self, owner: str, job_id: str) -> Job:
        return read_job(self._run("read", owner, job_id, "full"))

    def list(
        self,
        owner: str,
        *,
        cursor: str | None = None,
        limit: int = 50,
        state: JobState | None = None,
        kind: str | None = None,
        metadata: Collection[tuple[str, str]] = (),
    ) -> Page[Job]:
        """Newest first, without progress and results.

        A job must have each (key, value) of `metadata`, with numbers and booleans written as JSON.
        """

        def read(job_id: str) -> Job | None:
            job = read_job(self._run("read", owner, job_id, "brief"))
            labels = {(key, _as_text(value)) for key, value in job.metadata.items()}
            wanted = state in (None, job.state) and kind in (None, job.kind)
            return job if wanted and labels.issuperset(metadata) else None

        return page(self._connection, f"tf:jobs:{owner}", read, cursor, limit)

    def cancel(self, owner: str, job_id: str) -> Job:
        """Ask the job to stop. A running job turns `cancelled` a moment later, with its best."""
        return read_job(self._run("cancel", owner, job_id))

    def delete(self, owner: str, job_id: str) -> None:
        """Remove the job, stopping it if it runs, and free its idempotency key."""
        self._run("delete", owner, job_id)

    def inputs(self, owner: str, job_id: str) -> tuple[Any, Market]:
        """The job's spec (an instance of `KINDS[job.kind].spec`) and its market."""
        fields = self._inputs(owner, job_id)
        spec = KINDS[fields["kind"].decode()].spec.model_validate_json(fields["spec"])
        if "risk_model" in fields:
            blob = self._markets.open(fields["risk_model"].decode())
            spec = spec.model_copy(update={"risk_model": decode_risk_model(blob)})
        return spec, self._market(fields)

    def request(self, owner: str, job_id: str) -> dict[str, Any]:
        """The request as JSON, with the defaults of the day it was accepted and data by digest."""
        fields = self._inputs(owner, job_id)
        request = orjson.loads(fields["spec"])
        request["metadata"] = orjson.loads(fields.get("metadata", b"{}"))
        request["data"] = None
        market = self._market(fields)
        if market.periods:
            request["data"] = {
                "digest": data_digest(market),
                "n_assets": len(market.assets),
                "periods": market.periods,
                "dataset_id": None,
                **orjson.loads(fields.get("selection", b"{}")),
            }
        if "risk_model" in fields:
            digest = fields["risk_model"].decode()
            model = decode_risk_model(self._markets.open(digest))
            request["risk_model"] = {
                "digest": digest,
                "n_assets": len(model.assets),
                "factors": model.factors,
                "periods_per_year": model.periods_per_year,
            }
        return dict(request)

    def _inputs(self, owner: str, job_id: str) -> dict[str, bytes]:
        fields = named(self._run("read", owner, job_id, "inputs"))
        check_format(fields["format"])
        return fields

    def _market(self, fields: dict[str, bytes]) -> Market:
        market = self._markets.load(fields["market"].decode())
        if "selection" in fields:
            market = DatasetRef.model_validate_json(fields["selection"]).select(market)
        if "notes" in fields:
            market = replace(market, notes=decode_notes(orjson.loads(fields["notes"])))
        return market

    def _run(self, script: str, owner: str, job_id: str, *args: str) -> Any:
        reply = self._connection.run(script, owner, job_id.encode(errors="replace"), *args)
        if not reply:
            raise NotFound("There is no such job. It may have expired or been deleted.")
        return reply

    def _plan(self, kind: str, spec: BaseModel, market: Market) -> bytes:
        parts, limits = KINDS[kind].plan(market, spec), self._settings
        if len(parts) > limits.max_study_parts:
            raise InputError(
                f"This {kind} has {len(parts):,} parts, and the limit is "
                f"{limits.max_study_parts:,}. Ask for fewer windows, points or models."
            )
        seconds = sum(part.seconds for part in parts)
        if len(parts) > 1 and seconds > limits.max_study_seconds:
            raise InputError(
                f"The time limits of this {kind}'s parts add up to {seconds:,.0f} s, and the limit "
                f"is {limits.max_study_seconds:,.0f} s. Lower the time limit or ask for less."
            )
        return orjson.dumps(
            [{"needs": sorted(map(int, set(p.needs))), "seconds": float(p.seconds)} for p in parts]
        )

    def _raise_refusal(self, verdict: bytes) -> None:
        if verdict == b"conflict":
            raise IdempotencyConflict(
                "This Idempotency-Key was first sent with a different request. Use a new key."
            )
        if verdict == b"full":
            raise QueueFull(
                f"You have {self._settings.max_queued_jobs:,} unfinished jobs, which is the limit. "
                "Wait for some to end, or cancel them."
            )
        if verdict == b"no_dataset":
            raise NotFound("There is no such dataset. It may have been deleted.")


def _as_text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)
