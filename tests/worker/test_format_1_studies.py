"""Every later release must open the studies that this one stored.

format_1_studies.json is a Redis caught with a finished study of each kind, and with a backtest
that has done one of its two windows. Never regenerate it: a new format gets a sample of its own.
"""

import json
from pathlib import Path

import pytest

from tests.support.stored import restored_client
from trackfolio_app.api.schemas import Job

SAMPLE = json.loads(Path(__file__).with_name("format_1_studies.json").read_text())
IDS = SAMPLE["ids"]
# The benchmark is this mix of two of the three assets.
WEIGHTS = pytest.approx({"AAA": 0.75, "BBB": 0.25}, abs=1e-5)


@pytest.fixture(scope="module")
def client():
    with restored_client(SAMPLE["keys"]) as client:
        yield client


@pytest.mark.parametrize("kind", ["backtest", "frontier", "compare", "stress"])
def test_a_finished_study_is_whole_fits_the_schema_and_has_a_report(client, kind):
    job = client.get(f"/v1/jobs/{IDS[kind]}").json()
    stored = json.loads(SAMPLE["keys"]["hash"][f"tf:job:{IDS[kind]}"]["result"])
    assert job["result"].items() >= stored.items()
    assert Job.model_validate(job).model_dump()["kind"] == kind
    assert "<html" in client.get(f"/v1/jobs/{IDS[kind]}/report").text
    spec = json.loads(SAMPLE["keys"]["hash"][f"tf:job:{IDS[kind]}"]["spec"])
    assert client.get(f"/v1/jobs/{IDS[kind]}/request").json().items() >= spec.items()


def test_a_backtest_goes_on_from_its_stored_window(client):
    job = client.get(f"/v1/jobs/{IDS['halfway']}?wait=60").json()
    assert job["state"] == "succeeded"
    assert [window["weights"] for window in job["result"]["windows"]] == [WEIGHTS] * 2
