"""Jobs that the first release queued, and never ran, run on today's workers.

format_1_queued.json is the Redis of an API at commit f3e5a3f that had no worker, after it was sent
each of its Swagger examples. `objectives` holds the optima that its own workers then proved.
Never regenerate it.
"""

import json
from pathlib import Path

import pytest

from tests.support.stored import restored_client
from trackfolio_app.api.schemas import Job

SAMPLE = json.loads(Path(__file__).with_name("format_1_queued.json").read_text())


@pytest.fixture(scope="module")
def client():
    with restored_client(SAMPLE["keys"]) as client:
        yield client


@pytest.mark.parametrize(("name", "job_id"), SAMPLE["ids"].items(), ids=SAMPLE["ids"])
def test_it_runs_at_the_first_attempt(client, name, job_id):
    job = client.get(f"/v1/jobs/{job_id}?wait=60").json()
    assert (job["state"], job["attempts"]) == ("succeeded", 1), job["error"]
    Job.model_validate(job)
    if job["kind"] == "solve":
        assert sum(job["result"]["weights"].values()) == pytest.approx(1, abs=0.01)
    else:
        assert job["result"]["complete"]
    if name in SAMPLE["objectives"]:
        assert job["result"]["objective"] == pytest.approx(SAMPLE["objectives"][name], rel=1e-6)
