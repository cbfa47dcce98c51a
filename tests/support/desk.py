"""Submits scripted jobs straight to a store, and starts services whose workers know them."""

import tempfile
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest import mock

from tests.support.scripted import MARKET, SCRIPTED, WORKER_ENV, Script, Step
from tests.support.service import eventually, running_service
from trackfolio.studies.kinds import KINDS
from trackfolio_worker.machine import Host
from trackfolio_worker.settings import LOCAL_OWNER, Settings
from trackfolio_worker.store import Store, StoreUnavailable
from trackfolio_worker.store.dispatch import Dispatch


class Desk:
    def __init__(self, redis_url, folder, **settings):
        self.settings = Settings(redis_url=redis_url, **settings)
        self.store = Store(self.settings)
        self.redis = self.store.connection.redis
        self.folder = folder

    def script(self, *steps):
        steps = [Step(action=step) if isinstance(step, str) else step for step in steps]
        return Script(folder=tempfile.mkdtemp(dir=self.folder), steps=steps)

    def send(self, script, owner=LOCAL_OWNER, market=MARKET, **options):
        with mock.patch.dict(KINDS, scripted=SCRIPTED):
            return self.store.jobs.submit(owner, "scripted", script, market, **options)

    def submit(self, *steps, **options):
        script = self.script(*steps)
        return self.send(script, **options)[0].id, script

    def started(self, *steps):
        job_id, script = self.submit(*steps)
        eventually(script.starts)
        return job_id, script

    def get(self, job_id):
        return self.store.jobs.get(LOCAL_OWNER, job_id)

    def cancel(self, job_id):
        return self.store.jobs.cancel(LOCAL_OWNER, job_id)

    def final(self, job_id):
        def finished():
            with suppress(StoreUnavailable):
                return (job := self.get(job_id)).finished and job

        return eventually(finished)

    def outcome(self, *steps):
        return self.final(self.submit(*steps)[0])

    def counted(self, *names):
        return float(self.redis.hget("tf:metrics", "\t".join(names)) or 0)


class Workers(Dispatch):
    """For a test that plays the workers itself."""

    def __init__(self, desk):
        super().__init__(desk.store.connection, desk.settings)

    def take(self, slot, cores=8, host="here"):
        return self.claim(slot, uuid.uuid4().hex, Host(host, cores))


@contextmanager
def scripted_service(workers=1, env=None, **settings):
    """A real `trackfolio serve`, with a `.desk`. It loads no kernels, so it starts quickly."""
    with tempfile.TemporaryDirectory() as folder:
        options = {"cache_dir": folder, "cores": 2, **settings}
        with running_service(workers, env=WORKER_ENV | (env or {}), **options) as service:
            service.desk, service.cache_dir = Desk(service.redis_url, folder), Path(folder)
            yield service


def await_workers(desk, count):
    eventually(lambda: desk.store.readiness().workers == count, 120)
