"""The workers' side of the store: leases on parts, and the upkeep that recovers them.

A slot is one worker process's place, and outlives the process. It holds one lease at most, and
only the holder of a lease's token can write the outcome.
"""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import orjson

from trackfolio_worker.machine import Host
from trackfolio_worker.settings import Settings
from trackfolio_worker.store.connection import Connection

Reason = Literal["worker_lost", "timed_out", "out_of_memory", "shutdown"]


@dataclass(frozen=True)
class Claim:
    slot: str
    token: str
    job_id: str
    owner: str
    kind: str
    request_id: str | None
    part: int
    """Equal to `parts` when only the gathering is left."""
    parts: int
    needs: tuple[int, ...]
    attempt: int
    threads: int


@dataclass(frozen=True)
class Lease:
    slot: str
    token: str
    pid: int
    job_id: str
    request_id: str | None
    overdue: bool


@dataclass(frozen=True)
class Survey:
    leases: dict[str, Lease]
    warm: dict[str, int]
    """The pid of each slot that has reported itself warm."""
    ticket: str | None
    """The Celery message that no worker has taken yet."""


class Dispatch:
    def __init__(self, connection: Connection, settings: Settings) -> None:
        self._connection = connection
        self._terms = {
            "term": round(settings.lease_seconds * 1000),
            "overrun": round(settings.overrun_seconds * 1000),
            "max_attempts": settings.max_attempts,
        }

    def claim(self, slot: str, token: str, host: Host) -> Claim | None:
        """The next part, unless there is none or the host has no core free."""
        lease = {"slot": slot, "token": token, "pid": os.getpid(), **self._terms}
        lease |= {"host": host.name, "cores": host.cores}
        reply = self._connection.run("claim", orjson.dumps(lease))
        if reply is None:
            return None
        fields = orjson.loads(reply)
        fields["needs"] = tuple(map(int, fields["needs"].split()))
        return Claim(slot=slot, token=token, **fields)

    def pulse(self, claim: Claim, progress: str = "", compiling: bool = False) -> tuple[bool, int]:
        """Publish progress. Returns whether to stop, and how many threads to use.

        The time that a part spends `compiling` does not bring its deadline nearer.
        """
        arguments = claim.slot, claim.token, progress, int(compiling)
        stop, threads = self._connection.run("pulse", *arguments)
        return bool(stop), threads

    def outputs(self, claim: Claim, parts: Sequence[int]) -> list[Any]:
        """Each part's output, or None where it has none."""
        if not parts:
            return []
        names = [f"output:{part}" for part in parts]
        stored = self._connection.call("HMGET", f"tf:job:{claim.job_id}:parts", *names)
        return [None if text is None else json.loads(text) for text in stored]

    def report(
        self,
        claim: Claim,
        what: Literal["output", "result", "error"],
        value: str | bytes,
        progress: str = "",
    ) -> str:
        """Returns "stored", "gather" (go on and report the result), "dropped" or a final state."""
        reply = self._connection.run("report", claim.slot, claim.token, what, value, progress)
        return str(reply.decode())

    def release(self, slot: str, token: str, reason: Reason) -> bool:
        """Queue the part again, or fail its job if it is out of attempts."""
        return bool(self._connection.run("release", slot, token, reason))

    def renew(self, slot: str, pid: int) -> None:
        self._connection.run("renew", slot, pid)

    def report_starting(self) -> None:
        self._connection.run("starting")

    def retire(self, slot: str, pid: int) -> None:
        self._connection.run("retire", slot, pid)

    def survey(self, prefix: str) -> Survey:
        found = orjson.loads(self._connection.run("survey", prefix))
        leases = {
            slot: Lease(
                slot=slot,
                token=lease["token"],
                pid=lease["pid"],
                job_id=lease["job"],
                request_id=lease.get("request_id"),
                overdue=lease["deadline"] < found["now"],
            )
            for slot, lease in found["leases"].items()
        }
        return Survey(leases, found["pids"], found["ticket"] or None)

    def tidy(self, may_reap: bool) -> list[str]:
        """Expire jobs, replace a lost ticket, and take parts back from silent workers."""
        return [job_id.decode() for job_id in self._connection.run("tidy", int(may_reap))]
