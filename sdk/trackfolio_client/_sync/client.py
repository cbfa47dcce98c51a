# Written by sdk/generate.py from _async/client.py. Do not edit.
"""A method for each route."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, Self, TypeVar, Unpack

import httpx

from trackfolio_client import models, specs
from trackfolio_client._bodies import dataset_to_read, request_body, upload_body
from trackfolio_client._errors import TrackfolioError
from trackfolio_client._keywords import with_tracking_error
from trackfolio_client._protocol import idempotency_header, parse, path_of
from trackfolio_client._reply import Reply
from trackfolio_client._sync.channel import Channel
from trackfolio_client._sync.job import Job

R = TypeVar("R", bound=Reply)


class Client:
    """A connection to a Trackfolio service.

    `data` is a periods x assets matrix (rows of numbers, a numpy array, or a pandas or polars
    DataFrame), a dataset from `upload`, or the request's `data` object as a dict. With a matrix,
    `benchmark` is a value for each row, a Series to align by its dates, or the name of a column.
    With a `risk_model`, `data` may be left out.

    Keywords are the request's fields. Those of `constraints`, and the solver's `time_limit`,
    `seed` and `max_iterations`, may stand alone, and a type's name may stand for an `objective`
    or a `solver`. Series and frames are matched by name.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        api_key: str | None = None,
        timeout: float = 60.0,
        retries: int = 8,
        http_client: httpx.Client | None = None,
    ) -> None:
        """`url` defaults to TRACKFOLIO_URL, else http://127.0.0.1:8000; `api_key` to
        TRACKFOLIO_API_KEY. `timeout` bounds each silence of the service in seconds, not a job.
        Pass `http_client` for your own certificates or proxy; it stays yours to close.
        """
        self._channel = Channel(url, api_key, timeout, retries, http_client)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._channel.close()

    def solve(
        self,
        data: Any = None,
        benchmark: Any = None,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[specs.SolveOptions],
    ) -> models.SolveResult:
        """Find a portfolio. Raises NoPortfolioError where there is none."""
        return self._run("solve", data, benchmark, idempotency_key, options)

    def submit_solve(
        self,
        data: Any = None,
        benchmark: Any = None,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[specs.SolveOptions],
    ) -> Job[models.SolveResult]:
        """Queue what `solve` would run, and return at once."""
        return self._submit("solve", data, benchmark, idempotency_key, options)

    def track(
        self,
        data: Any = None,
        benchmark: Any = None,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[specs.SolveOptions],
    ) -> models.SolveResult:
        """`solve`, with `tracking_error` as the default objective, like `trackfolio.track`."""
        tracking = with_tracking_error(options)
        return self._run("solve", data, benchmark, idempotency_key, tracking)

    def backtest(
        self,
        data: Any,
        benchmark: Any = None,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[specs.BacktestOptions],
    ) -> models.BacktestResult:
        """Refit on the windows of a `schedule`, and measure out of sample."""
        return self._run("backtest", data, benchmark, idempotency_key, options)

    def submit_backtest(
        self,
        data: Any,
        benchmark: Any = None,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[specs.BacktestOptions],
    ) -> Job[models.BacktestResult]:
        """Queue what `backtest` would run, and return at once."""
        return self._submit("backtest", data, benchmark, idempotency_key, options)

    def frontier(
        self,
        data: Any = None,
        benchmark: Any = None,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[specs.FrontierOptions],
    ) -> models.FrontierResult:
        """Solve for each value of one parameter."""
        return self._run("frontier", data, benchmark, idempotency_key, options)

    def submit_frontier(
        self,
        data: Any = None,
        benchmark: Any = None,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[specs.FrontierOptions],
    ) -> Job[models.FrontierResult]:
        """Queue what `frontier` would run, and return at once."""
        return self._submit("frontier", data, benchmark, idempotency_key, options)

    def compare(
        self,
        data: Any = None,
        benchmark: Any = None,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[specs.CompareOptions],
    ) -> models.CompareResult:
        """Solve several models on the same data."""
        return self._run("compare", data, benchmark, idempotency_key, options)

    def submit_compare(
        self,
        data: Any = None,
        benchmark: Any = None,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[specs.CompareOptions],
    ) -> Job[models.CompareResult]:
        """Queue what `compare` would run, and return at once."""
        return self._submit("compare", data, benchmark, idempotency_key, options)

    def stress(
        self,
        data: Any,
        benchmark: Any = None,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[specs.StressOptions],
    ) -> models.StressResult:
        """Put given weights through simulated bull and bear markets."""
        return self._run("stress", data, benchmark, idempotency_key, options)

    def submit_stress(
        self,
        data: Any,
        benchmark: Any = None,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[specs.StressOptions],
    ) -> Job[models.StressResult]:
        """Queue what `stress` would run, and return at once."""
        return self._submit("stress", data, benchmark, idempotency_key, options)

    def evaluate(
        self, data: Any = None, benchmark: Any = None, **options: Unpack[specs.EvaluateOptions]
    ) -> models.Evaluation:
        """The objective, metrics and broken constraints of the given `weights`."""
        body = self._body("evaluate", data, benchmark, options)
        return self._call(models.Evaluation, "POST", "/v1/evaluate", **body)

    def job(self, job_id: str) -> Job[Any]:
        """A handle on a job that exists."""
        reply = self._channel.send("GET", path_of("jobs", job_id))
        return Job(self._channel, reply.content)

    def jobs(
        self,
        *,
        state: str | None = None,
        kind: str | None = None,
        metadata: Mapping[str, str | float | bool] | None = None,
        page_size: int = 100,
    ) -> Iterator[models.JobSummary]:
        """This key's jobs, newest first, fetched a page at a time.

        With `metadata`, only the jobs that were sent with each of those values.
        """
        labels = [
            f"{key}:{value if isinstance(value, str) else json.dumps(value)}"
            for key, value in (metadata or {}).items()
        ]
        query = {"state": state, "kind": kind, "metadata": labels, "limit": page_size}
        yield from self._items(models.JobPage, "/v1/jobs", query)

    def upload(
        self, source: Any, benchmark: Any = None, **options: Unpack[specs.UploadOptions]
    ) -> models.Dataset:
        """Store files or a matrix, to pass as `data` later. Read the reply's `warnings`.

        A file is a path, bytes or an open file. Those of a folder, a list or a dict by name are
        joined on their dates. A matrix holds returns unless `values="prices"`.
        """
        body = upload_body(source, benchmark, options)
        return self._call(models.Dataset, "POST", "/v1/datasets", **body)

    def dataset(self, dataset_id: str) -> models.Dataset:
        return self._call(models.Dataset, "GET", path_of("datasets", dataset_id))

    def datasets(self, *, page_size: int = 100) -> Iterator[models.DatasetSummary]:
        """This key's datasets, newest first, fetched a page at a time."""
        yield from self._items(models.DatasetPage, "/v1/datasets", {"limit": page_size})

    def delete_dataset(self, dataset_id: str) -> None:
        """Jobs that use it are not affected."""
        self._channel.send("DELETE", path_of("datasets", dataset_id))

    def health(self) -> models.Health:
        """Raises unless the API is alive. A probe is not retried."""
        return self._call(models.Health, "GET", "/healthz", retry=False)

    def readiness(self) -> models.Readiness:
        """Raises ServerError unless the store answers and a worker is warm."""
        return self._call(models.Readiness, "GET", "/readyz", retry=False)

    def metrics(self) -> str:
        """The service's own metrics, in Prometheus's text format."""
        return (self._channel.send("GET", "/metrics")).text

    def _call(self, model: type[R], method: str, path: str, **request: Any) -> R:
        return parse(model, (self._channel.send(method, path, **request)).content)

    def _items(self, model: Any, path: str, query: dict[str, Any]) -> Iterator[Any]:
        while True:
            page = self._call(model, "GET", path, params=query)
            yield from page.items
            if page.next_cursor is None:
                return
            query = query | {"cursor": page.next_cursor}

    def _body(
        self, route: str, data: Any, benchmark: Any, options: Mapping[str, Any]
    ) -> dict[str, Any]:
        assets = None
        if dataset_id := dataset_to_read(data, options):
            assets = (self.dataset(dataset_id)).assets
        return request_body(route, data, benchmark, options, assets)

    def _submit(
        self, kind: str, data: Any, benchmark: Any, key: str | None, options: Mapping[str, Any]
    ) -> Job[Any]:
        body = self._body(kind, data, benchmark, options)
        headers = body.pop("headers", {}) | idempotency_header(key)
        reply = self._channel.send("POST", f"/v1/{kind}", headers=headers, **body)
        return Job(self._channel, reply.content)

    def _run(
        self, kind: str, data: Any, benchmark: Any, key: str | None, options: Mapping[str, Any]
    ) -> Any:
        job = self._submit(kind, data, benchmark, key, options)
        try:
            return job.result()
        except BaseException as stop:
            # After Ctrl-C or a cancelled task nobody can ask for this job again, unless by its key.
            if not isinstance(stop, Exception) and key is None:
                with suppress(TrackfolioError):
                    self._channel.send("POST", f"/v1/jobs/{job.id}/cancel", retry=False)
            raise
