"""The time of a backtest under a full mandate: python -m benchmarks.backtest

Twelve windows of the S&P 500 in 2010, with 30 assets, UCITS 5/10/40 and a turnover cap, over HTTP
on a service of its own. The cap chains the windows, so they run one after another.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import httpx

from benchmarks.markdown import header, row
from trackfolio_app.supervisor.embedded import embedded_service

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "sp500_2010_returns.csv"
MANDATE = {
    "max_assets": 30,
    "min_weight": 0.01,
    "max_weight": 0.1,
    "concentration": {"threshold": 0.05, "limit": 0.4},
    "max_turnover": 0.1,
}
OBJECTIVES = {
    "`absolute`": {"type": "absolute"},
    "`rms`": {"type": "rms"},
    "`rms`, shrinkage 0.8": {"type": "rms", "regularization": {"shrinkage": 0.8}},
}


def timed(client: httpx.Client, request: dict[str, Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    job = client.post("/v1/backtest", json=request).raise_for_status().json()
    while job["state"] in ("queued", "running"):
        job = client.get(f"/v1/jobs/{job['id']}?wait=60").raise_for_status().json()
    if job["state"] != "succeeded":
        raise SystemExit(f"The backtest {job['state']}: {job['error']}")
    return time.perf_counter() - start, job["result"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA, help="the file of returns")
    parser.add_argument("--time-limit", type=float, default=2, help="seconds for each solve")
    options = parser.parse_args()
    header("Objective", "Seconds", "Windows traded", "Tracking error in sample", "Out of sample")
    with embedded_service() as url, httpx.Client(base_url=url, trust_env=False, timeout=90) as http:
        path = "/v1/datasets?benchmark=SP500&values=returns"
        dataset = http.post(path, content=options.data.read_bytes()).raise_for_status().json()
        request = {
            "data": {"dataset_id": dataset["id"]},
            "schedule": {"window": 132, "step": 10},
            "constraints": MANDATE,
            "solver": {"time_limit": options.time_limit},
        }
        for name, objective in OBJECTIVES.items():
            seconds, result = timed(http, request | {"objective": objective})
            traded = [window["rebalanced"] for window in result["windows"]]
            errors = (result["summary"][f"{s}_sample_tracking_error"] for s in ("in", "out_of"))
            cells = name, f"{seconds:.1f}", f"{sum(traded)} of {len(traded)}"
            row(*cells, *(f"{error:.2%}" for error in errors))


if __name__ == "__main__":
    main()
