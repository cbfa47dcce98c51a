"""The SDK is in step with openapi.json, and keeps working with a later service."""

import json
import re
import runpy
import shutil

import pytest

from tests.support.service import ROOT
from trackfolio_client import AsyncClient, AsyncJob, Client, Job, models

DOCUMENT = json.loads((ROOT / "openapi" / "openapi.json").read_bytes())
METHODS = {
    "solve": "solve",
    "backtest": "backtest",
    "frontier": "frontier",
    "compare": "compare",
    "stress": "stress",
    "evaluate": "evaluate",
    "listJobs": "jobs",
    "getJob": "job",
    "getJobRequest": "request",
    "deleteJob": "delete",
    "followJob": "events",
    "cancelJob": "cancel",
    "getReport": "report",
    "getWeightsCsv": "weights_csv",
    "getOrdersCsv": "orders_csv",
    "createDataset": "upload",
    "listDatasets": "datasets",
    "getDataset": "dataset",
    "deleteDataset": "delete_dataset",
    "getHealth": "health",
    "getReadiness": "readiness",
    "getMetrics": "metrics",
}


def test_the_generated_files_are_current(tmp_path):
    package = ROOT / "sdk" / "trackfolio_client"
    fresh = shutil.copytree(package, tmp_path / package.name)
    runpy.run_path(str(ROOT / "sdk" / "generate.py"))["write_files"](fresh)
    names = [path.relative_to(fresh) for path in fresh.rglob("*.py")]
    stale = [name for name in names if (package / name).read_bytes() != (fresh / name).read_bytes()]
    assert not stale, "run `make generate`"


@pytest.mark.parametrize("classes", [(Client, Job), (AsyncClient, AsyncJob)])
def test_every_route_has_a_method(classes):
    routes = {
        route["operationId"] for path in DOCUMENT["paths"].values() for route in path.values()
    }
    assert routes == set(METHODS)
    for method in METHODS.values():
        assert any(hasattr(each, method) for each in classes), method


def test_replies_take_fields_and_values_that_do_not_exist_yet():
    result = models.SolveResult.model_validate(
        {
            "status": "nearly_optimal",
            "stop_reason": "bored",
            "solver": "quantum",
            "solve_seconds": 1,
            "metrics": {"omega": 1.5},
            "carbon": 3,
        }
    )
    assert (result.status, result.carbon, result.metrics.omega) == ("nearly_optimal", 3, 1.5)


def test_no_reply_has_a_closed_list_of_values():
    assert not re.search(
        r"Literal\[", (ROOT / "sdk/trackfolio_client/models.py").read_text("utf-8")
    )
