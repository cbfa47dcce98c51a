"""Prometheus metrics, summed in Redis so that any API process reports the whole service.

The scripts that move a job count it in the same step. A sample is a field of the hash
`tf:metrics`, named by its metric and label values, and for a histogram by a last item, which is
"sum" or the index of its bucket, all joined by tabs.
"""

import threading
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

import orjson
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from trackfolio_worker.store.connection import Connection
from trackfolio_worker.store.errors import StoreUnavailable

# lua/common.lua holds the same bounds.
BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800)
FLUSH_SECONDS = 2.0

GAUGES = {
    "jobs_queued": "Jobs that have not started.",
    "jobs_running": "Jobs that have started and not ended.",
    "parts_running": "Parts that a worker is running.",
    "workers": "Worker processes with their kernels loaded.",
    "queue_wait_seconds": "How long the job next in line has been due.",
}
COUNTERS = {
    "jobs_submitted": ("Jobs accepted.", ["kind"]),
    "jobs_finished": ("Jobs that reached a final state.", ["kind", "state"]),
    "parts_interrupted": ("Runs of a part that ended without its output.", ["reason"]),
    "http_requests": ("HTTP requests answered.", ["method", "route", "status"]),
}
HISTOGRAMS = {
    "job_wait_seconds": ("Time from acceptance to the first start.", ["kind"]),
    "job_run_seconds": ("Time from the first start to the final state.", ["kind"]),
    "http_request_seconds": ("Time to answer an HTTP request.", ["route"]),
}


class Metrics(Collector):
    content_type = CONTENT_TYPE_PLAIN_0_0_4

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._pending: defaultdict[str, float] = defaultdict(float)
        self._lock = threading.Lock()
        self._timer: threading.Timer | None = None

    def record_request(self, method: str, route: str, status: int, seconds: float) -> None:
        """Count an HTTP request. It never blocks or raises, so an event loop may call it.

        `route` is the template, such as /v1/jobs/{id}: each label value is kept for good.
        """
        with self._lock:
            self._pending[f"http_requests\t{method}\t{route}\t{status}"] += 1
            self._pending[f"http_request_seconds\t{route}\t{bisect_left(BUCKETS, seconds)}"] += 1
            self._pending[f"http_request_seconds\t{route}\tsum"] += seconds
            if self._timer is None:
                self._timer = threading.Timer(FLUSH_SECONDS, self._flush)
                self._timer.daemon = True
                self._timer.start()

    def render(self) -> bytes:
        """The body of /metrics, of type `content_type`."""
        self._flush()
        return generate_latest(self)

    def gauges(self) -> dict[str, int]:
        return dict(zip(GAUGES, self._connection.run("gauges"), strict=True))

    def close(self) -> None:
        self._flush()

    def collect(self) -> Iterator[Metric]:
        for name, value in self.gauges().items():
            yield GaugeMetricFamily(f"trackfolio_{name}", GAUGES[name], value)
        samples: defaultdict[str, dict[tuple[str, ...], float]] = defaultdict(dict)
        for field, total in sorted(self._connection.call("HGETALL", "tf:metrics").items()):
            name, *labels = field.decode().split("\t")
            samples[name][tuple(labels)] = float(total)
        for name, (text, labels) in COUNTERS.items():
            counter = CounterMetricFamily(f"trackfolio_{name}", text, labels=labels)
            for values, total in samples[name].items():
                counter.add_metric(values, total)
            yield counter
        for name in HISTOGRAMS:
            yield _histogram(name, samples[name])

    def _flush(self) -> None:
        with self._lock:
            pending, self._pending = self._pending, defaultdict(float)
            if self._timer is not None:
                self._timer.cancel()
            self._timer = None
        if not pending:
            return
        try:
            self._connection.run("count", orjson.dumps(pending))
        except StoreUnavailable:
            with self._lock:  # the requests of an outage are the ones most worth counting
                for field, amount in pending.items():
                    self._pending[field] += amount


def _histogram(name: str, samples: dict[tuple[str, ...], float]) -> Metric:
    text, labels = HISTOGRAMS[name]
    histogram = HistogramMetricFamily(f"trackfolio_{name}", text, labels=labels)
    bounds = [*(str(float(bound)) for bound in BUCKETS), "+Inf"]
    for values in sorted({key[:-1] for key in samples}):
        counts = accumulate(samples.get((*values, str(i)), 0) for i in range(len(bounds)))
        histogram.add_metric(
            values, list(zip(bounds, counts, strict=True)), samples[(*values, "sum")]
        )
    return histogram
