"""Waiting for jobs in asyncio, woken by Redis pub/sub over one connection for the process."""

import asyncio
from collections.abc import AsyncGenerator, Iterator
from contextlib import contextmanager, suppress

import redis.asyncio
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from trackfolio_worker.store.connection import CHANGES, CLIENT_OPTIONS, TIMEOUT
from trackfolio_worker.store.errors import StoreUnavailable
from trackfolio_worker.store.records import Job
from trackfolio_worker.store.store import Store

RECONNECT_SECONDS = 0.25


class Watcher:
    """Belongs to one event loop. It starts listening on first use; `aclose` it at shutdown."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._waiting: dict[str, dict[asyncio.Event, bool]] = {}
        self._listener: asyncio.Task[None] | None = None

    async def wait(self, owner: str, job_id: str, seconds: float) -> Job:
        """The job as soon as it has ended, or as it stands after `seconds`. Raises NotFound.

        If Redis goes away after the job was read, this waits on and returns what it last saw.
        """
        deadline = asyncio.get_running_loop().time() + seconds
        with self._subscription(job_id, every_change=False) as changed:
            job = await self._read(owner, job_id, changed)
            while not job.finished and asyncio.get_running_loop().time() < deadline:
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(deadline):
                        await changed.wait()
                with suppress(StoreUnavailable):
                    job = await self._read(owner, job_id, changed)
            return job

    async def follow(self, owner: str, job_id: str) -> AsyncGenerator[Job, None]:
        """The job now, then after each change, ending with its final state.

        A slow reader skips to the latest. It rides out a restart of Redis, and raises NotFound
        if the job is deleted.
        """
        with self._subscription(job_id, every_change=True) as changed:
            job = await self._read(owner, job_id, changed)
            yield job
            while not job.finished:
                await changed.wait()
                try:
                    latest = await self._read(owner, job_id, changed)
                except StoreUnavailable:
                    await asyncio.sleep(RECONNECT_SECONDS)
                    changed.set()
                    continue
                if latest.revision != job.revision:
                    job = latest
                    yield job

    async def aclose(self) -> None:
        if self._listener is not None:
            self._listener.cancel()
            with suppress(asyncio.CancelledError):
                await self._listener
            self._listener = None

    async def _read(self, owner: str, job_id: str, changed: asyncio.Event) -> Job:
        changed.clear()  # before the read, so that a change during it is not missed
        return await asyncio.to_thread(self._store.jobs.get, owner, job_id)

    @contextmanager
    def _subscription(self, job_id: str, every_change: bool) -> Iterator[asyncio.Event]:
        if self._listener is None or self._listener.done():
            self._listener = asyncio.create_task(self._listen())
        changed = asyncio.Event()
        self._waiting.setdefault(job_id, {})[changed] = every_change
        try:
            yield changed
        finally:
            del self._waiting[job_id][changed]
            if not self._waiting[job_id]:
                del self._waiting[job_id]

    async def _listen(self) -> None:
        while True:
            client = redis.asyncio.Redis.from_url(
                self._store.connection.url, retry=Retry(NoBackoff(), 0), **CLIENT_OPTIONS
            )
            with suppress(redis.RedisError, OSError):
                async with client, client.pubsub() as channel:
                    await channel.subscribe(CHANGES)
                    await self._relay(channel)
            await asyncio.sleep(RECONNECT_SECONDS)

    async def _relay(self, channel: redis.asyncio.client.PubSub) -> None:
        """Pass messages on, until the connection falls silent even to a ping.

        After a failover it may still answer and yet hear nothing, so that ends it too.
        """
        pinged = False
        failovers = self._store.connection.failovers
        while failovers == self._store.connection.failovers:
            message = await channel.get_message(timeout=TIMEOUT)
            if message is None:
                if pinged:
                    return
                await channel.ping()
            elif message["type"] == "subscribe":
                # Anything may have happened while we were not listening.
                for job_id in self._waiting:
                    self._wake(job_id, ended=True)
            elif message["type"] == "message":
                job_id, _, change = message["data"].decode().partition(" ")
                self._wake(job_id, ended=change == "ended")
            pinged = message is None

    def _wake(self, job_id: str, ended: bool) -> None:
        for changed, every_change in self._waiting.get(job_id, {}).items():
            if ended or every_change:
                changed.set()
