"""`trackfolio serve` with its processes killed, one by one and all together."""

import os
import signal
import subprocess
import sys

import httpx
import psutil
import pytest

from tests.support.desk import await_workers, scripted_service
from tests.support.scripted import MARKET
from tests.support.service import ROOT, TRACKFOLIO, environment, eventually, is_running
from trackfolio_app.supervisor.embedded import ServiceFailed, embedded_service

DATA = {"returns": MARKET.returns.tolist(), "benchmark": MARKET.benchmark.tolist()}


@pytest.fixture(scope="module")
def serve():
    with scripted_service(drain_seconds=3) as service:
        yield service


@pytest.fixture
def desk(serve):
    await_workers(serve.desk, 1)
    return serve.desk


def child(serve, word):
    children = psutil.Process(serve.process.pid).children()
    (found,) = [process for process in children if word in " ".join(process.cmdline())]
    return found


def refusal(*arguments, **settings):
    command = [*TRACKFOLIO, *map(str, arguments)]
    done = subprocess.run(
        command, env=environment(settings), cwd=ROOT, capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    return done.stderr


@pytest.mark.parametrize("whole_worker", [False, True])
def test_a_job_runs_again_when_its_process_is_killed(desk, whole_worker):
    job_id, script = desk.started("hold")
    pool_child = psutil.Process(script.starts()[0])
    (pool_child.parent() if whole_worker else pool_child).kill()
    eventually(lambda: len(script.starts()) == 2, 30)
    assert not is_running(pool_child)
    script.let_go()
    job = desk.final(job_id)
    assert (job.state, job.attempts) == ("succeeded", 2)


def test_a_running_job_rides_out_the_death_of_the_store(serve, desk):
    running, script = desk.started("hold")
    queued, _ = desk.submit("pass")
    child(serve, "valkey").kill()
    script.let_go()
    assert desk.final(running).state == desk.final(queued).state == "succeeded"
    assert len(script.starts()) == 1


def test_callers_queue_while_the_api_restarts(serve):
    api = child(serve, "supervisor.http")
    api.kill()
    eventually(lambda: not is_running(api))
    assert serve.get("/healthz").status_code == 200


def test_a_worker_that_stops_taking_tickets_is_replaced(serve, desk):
    child(serve, "trackfolio_worker").suspend()
    assert desk.outcome("pass").state == "succeeded"
    assert serve.events("worker_stalled")


def test_killing_everything_loses_nothing_and_leaves_no_orphans(serve, desk):
    done = desk.outcome("pass")
    dataset, _ = desk.store.datasets.put("local", MARKET)
    running, script = desk.started("pass", "hold")
    eventually(lambda: script.starts(1))
    queued, _ = desk.submit("pass")
    family = serve.descendants()
    assert len(family) == 4  # store, API, worker and its pool child
    serve.kill()
    eventually(lambda: not any(map(is_running, family)))

    script.let_go()
    serve.start().wait_ready()
    assert desk.final(running).state == desk.final(queued).state == "succeeded"
    assert (len(script.starts(0)), len(script.starts(1))) == (1, 2)
    assert desk.get(done.id) == done
    assert desk.store.datasets.get("local", dataset.id) == dataset
    assert desk.store.datasets.market("local", dataset.id).returns.tolist() == DATA["returns"]


@pytest.mark.parametrize(("number", "ends"), [(signal.SIGINT, True), (signal.SIGTERM, False)])
def test_a_stop_drains_a_short_job_and_requeues_a_long_one(serve, desk, number, ends):
    job_id, script = desk.started("hold")
    family = serve.descendants()
    serve.process.send_signal(number)
    eventually(lambda: serve.events("stopping"))
    if ends:
        script.let_go()
    assert serve.process.wait(60) == 0
    eventually(lambda: not any(map(is_running, family)))

    script.let_go()
    serve.start().wait_ready()
    job = desk.final(job_id)
    assert (job.state, job.attempts, len(script.starts())) == ("succeeded", 1, 1 if ends else 2)


def test_what_cannot_start_says_why(serve, tmp_path):
    assert "in use" in refusal("serve", "--port", 0, "--data-dir", serve.data_dir)
    port = httpx.URL(serve.url).port
    assert "--port" in refusal("serve", "--port", port, "--data-dir", tmp_path)
    assert "TRACKFOLIO_API_KEYS" in refusal("serve", "--host", "0.0.0.0", "--data-dir", tmp_path)
    assert "TRACKFOLIO_REDIS_URL" in refusal("worker")
    assert "TRACKFOLIO_MAX_CELLS" in refusal("api", max_cells="many")
    (manifest,) = (tmp_path / "appendonlydir").glob("*.manifest")
    manifest.write_text("damaged\n")
    assert "did not start" in refusal("serve", "--port", 0, "--data-dir", tmp_path)
    assert serve.is_ready()


def test_an_embedded_service_solves_in_an_awkward_folder_and_goes(tmp_path, monkeypatch):
    folder = tmp_path / ("Fonds für später #1 " + "x" * 100)
    folder.mkdir()
    (folder / "worker.py").write_text("raise SystemExit('the wrong module')")
    monkeypatch.chdir(folder)
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    monkeypatch.setenv("TRACKFOLIO_API_KEYS", "k" * 16)
    before = set(psutil.Process().children(recursive=True))
    with embedded_service(workers=1) as url:
        family = set(psutil.Process().children(recursive=True)) - before
        reply = httpx.post(f"{url}/v1/solve?wait=60", json={"data": DATA}, timeout=90)
    assert sum(reply.json()["result"]["weights"].values()) == pytest.approx(1)
    eventually(lambda: not any(map(is_running, family)))
    assert os.listdir(folder) == ["worker.py"]


def test_an_embedded_service_that_cannot_start_says_why(monkeypatch):
    monkeypatch.setenv("TRACKFOLIO_CORES", "-1")
    with pytest.raises(ServiceFailed, match="TRACKFOLIO_CORES"), embedded_service():
        pass


def test_the_command_and_the_supervisor_load_no_numerical_library():
    modules = "trackfolio_app.cli, trackfolio_app.supervisor.services"
    program = f"import sys, {modules}; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT) == b"False\n"
