"""Watches over this host's workers from outside their processes.

Being outside, it can renew a lease while native code holds a worker's interpreter lock, and can
enforce the limits on time and memory by killing.
"""

import time
from contextlib import suppress

import psutil
import redis
import structlog

from trackfolio_app.supervisor.children import Child
from trackfolio_worker.machine import memory_bytes
from trackfolio_worker.settings import Settings
from trackfolio_worker.store import StoreUnavailable
from trackfolio_worker.store.connection import Connection
from trackfolio_worker.store.dispatch import Dispatch, Lease, Reason, Survey

RENEW_SECONDS = 0.9
SETTLE_SECONDS = 4.0
"""After an outage, every supervisor gets this long to renew its leases, and every worker to
deliver, before a part is taken back."""
STALL_SECONDS = 10.0
"""A worker that idles this long beside a waiting ticket has lost its way, and is restarted."""

log = structlog.get_logger()


class Keeper:
    def __init__(self, settings: Settings, url: str, group: str, slots: dict[str, Child]) -> None:
        """`slots` are the workers, by slot names that all start with `group`."""
        self._dispatch = Dispatch(Connection(url), settings)
        self._group = group
        self._slots = slots
        self._memory = settings.worker_memory or memory_bytes() * 3 // 4
        self._connected_at: float | None = None
        self._outage: str | None = None
        self._renewed_at = 0.0
        self._ignored: dict[str, tuple[str, float]] = {}
        self.warm: dict[str, int] = {}
        """The pid of each slot's pool child, once it has loaded its kernels."""

    def patrol(self, stopping: bool = False) -> None:
        try:
            self._patrol(stopping)
            self._outage = None
        except StoreUnavailable as outage:
            if str(outage) != self._outage:
                log.warning("store_unavailable", reason=str(outage))
            self._outage = str(outage)
            self._connected_at = None
            self._ignored.clear()
        except redis.RedisError:  # no reason to take the workers down with it
            log.exception("patrol_failed")
            time.sleep(1)

    def busy_slots(self) -> set[str]:
        try:
            return set(self._dispatch.survey(self._group).leases)
        except StoreUnavailable:
            return set()

    def hand_back(self) -> None:
        """Queue again what the workers, now stopped, were running. It costs no attempt."""
        with suppress(StoreUnavailable):  # the leases then simply run out
            survey = self._dispatch.survey(self._group)
            for lease in survey.leases.values():
                self._release(lease, "shutdown")
            for slot, pid in survey.warm.items():
                self._dispatch.retire(slot, pid)

    def _patrol(self, stopping: bool) -> None:
        survey, now = self._dispatch.survey(self._group), time.monotonic()
        self._connected_at = self._connected_at or now
        settled = now - self._connected_at > SETTLE_SECONDS
        for lease in survey.leases.values():
            self._police(lease, stopping, settled)
        self._vouch(survey, now)
        for job_id in self._dispatch.tidy(may_reap=settled):
            log.warning("part_released", job_id=job_id, reason="worker_lost")
        if not stopping:
            self._restart_stalled(survey, now)

    def _vouch(self, survey: Survey, now: float) -> None:
        # Pids are remembered, so that workers count as warm even on a Redis that lost its data.
        known = self.warm | survey.warm
        self.warm = {slot: pid for slot, pid in known.items() if self._child(slot, pid)}
        for slot in survey.warm.keys() - self.warm.keys():
            self._dispatch.retire(slot, survey.warm[slot])
        if now - self._renewed_at >= RENEW_SECONDS:
            self._renewed_at = now
            for slot, pid in self.warm.items():
                self._dispatch.renew(slot, pid)
            if len(self.warm) < len(self._slots):
                self._dispatch.report_starting()

    def _police(self, lease: Lease, stopping: bool, settled: bool) -> None:
        child = self._child(lease.slot, lease.pid)
        reason: Reason = "shutdown" if stopping else "worker_lost"
        if child is not None:
            with suppress(psutil.Error):
                if lease.overdue and settled:
                    reason = "timed_out"
                elif child.memory_info().rss > self._memory:
                    reason = "out_of_memory"
                else:
                    return
                child.kill()
        self._release(lease, reason)

    def _release(self, lease: Lease, reason: Reason) -> None:
        if self._dispatch.release(lease.slot, lease.token, reason):
            names = {"job_id": lease.job_id, "request_id": lease.request_id}
            log.warning("part_released", **names, reason=reason)

    def _child(self, slot: str, pid: int) -> psutil.Process | None:
        """The slot's pool child. A pid from the store is trusted only if it is our own worker's."""
        worker = self._slots.get(slot)
        if worker is None or worker.process is None:
            return None
        with suppress(psutil.Error):
            child = psutil.Process(pid)
            if child.ppid() == worker.process.pid and child.status() != psutil.STATUS_ZOMBIE:
                return child
        return None

    def _restart_stalled(self, survey: Survey, now: float) -> None:
        for slot, worker in self._slots.items():
            if survey.ticket is None or slot in survey.leases or slot not in survey.warm:
                self._ignored.pop(slot, None)
                continue
            ticket, since = self._ignored.setdefault(slot, (survey.ticket, now))
            if ticket != survey.ticket:
                del self._ignored[slot]
            elif now - since > STALL_SECONDS:
                log.warning("worker_stalled", name=worker.name)
                worker.kill()
                del self._ignored[slot]
