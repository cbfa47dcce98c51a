"""`trackfolio serve` with its data folder on a small disk of its own, which fills up."""

import errno
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.support.api import SMALL, problem
from tests.support.desk import Desk
from tests.support.scripted import WORKER_ENV
from tests.support.service import Service, eventually
from trackfolio import Market
from trackfolio_worker.store import StoreUnavailable

MIB = 2**20


@pytest.fixture(scope="module")
def serve():
    with tempfile.TemporaryDirectory(prefix="tf-") as folder:
        service = Service(Path(folder), 1, {"cache_dir": folder}, WORKER_ENV)
        service.data_dir.mkdir()
        mount = ["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", service.data_dir]
        if subprocess.run(mount, capture_output=True).returncode:
            pytest.skip("needs the right to mount a tmpfs")
        try:
            service.start().wait_ready()
            service.desk = Desk(f"{service.redis_url}?data_dir={service.data_dir}", folder)
            yield service
        finally:
            service.stop()
            subprocess.run(["umount", "--lazy", service.data_dir], check=True)


def fill(path, leave=0):
    with path.open("wb", buffering=0) as filler:
        try:
            filler.write(bytes(shutil.disk_usage(path.parent).free - leave))
        except OSError as error:  # the store may have taken the last page meanwhile
            if error.errno != errno.ENOSPC:
                raise
    return path


def assert_refuses_for_the_disk(serve):
    with serve.client() as client:
        for reply in (
            client.post("/v1/solve", json=SMALL),
            client.post("/v1/datasets", json=SMALL["data"]),
            client.get("/readyz"),
        ):
            assert "disk that holds the job store is full" in problem(reply, 503)["detail"]


def assert_recovers(serve):
    serve.wait_ready()
    assert serve.desk.outcome("pass").state == "succeeded"


def test_a_nearly_full_disk_refuses_new_jobs_and_finishes_accepted_ones(serve):
    running, script = serve.desk.started("hold")
    queued, _ = serve.desk.submit("pass")
    filler = fill(serve.data_dir / "filler", leave=2 * MIB)
    assert_refuses_for_the_disk(serve)
    script.let_go()
    assert serve.desk.final(running).state == serve.desk.final(queued).state == "succeeded"
    filler.unlink()
    assert_recovers(serve)


def test_a_disk_without_a_byte_free_holds_accepted_jobs_until_there_is_room(serve):
    running, script = serve.desk.started("hold")
    queued, _ = serve.desk.submit("pass")
    filler = fill(serve.data_dir / "filler")
    assert_refuses_for_the_disk(serve)
    script.let_go()
    eventually(lambda: serve.events("waiting_for_store"))
    eventually(lambda: serve.get(f"/v1/jobs/{queued}").json().get("state") == "queued")
    filler.unlink()
    assert serve.desk.final(running).state == serve.desk.final(queued).state == "succeeded"
    assert len(script.starts()) == 1
    assert_recovers(serve)


def test_a_store_that_dies_in_a_write_comes_back_whole_without_its_draft(serve):
    done = serve.desk.outcome("pass")
    children = psutil.Process(serve.process.pid).children()
    (valkey,) = [child for child in children if "valkey" in child.name()]
    draft = fill(serve.data_dir / "temp-rewriteaof-1.aof")
    with pytest.raises(StoreUnavailable):
        serve.desk.store.connection.call("SET", "unanswered", bytes(MIB))
    valkey.wait(30)
    assert_recovers(serve)
    assert serve.desk.get(done.id) == done
    assert not draft.exists()


def test_deleting_makes_room_on_a_disk_that_the_store_itself_filled(serve):
    datasets, kept, chance = serve.desk.store.datasets, [], np.random.default_rng(0)
    with suppress(StoreUnavailable):
        for _ in range(200):
            market = Market(tuple("ABCDEFGH"), chance.normal(0, 0.01, (4000, 8)), None)
            kept.append(datasets.put("local", market)[0].id)
    fill(serve.data_dir / "filler", leave=3 * MIB)
    assert_refuses_for_the_disk(serve)
    for dataset_id in kept[1:]:
        datasets.delete("local", dataset_id)
    eventually(serve.is_ready)
    assert_recovers(serve)
    assert datasets.market("local", kept[0]).returns.shape == (4000, 8)
