"""A handle on one job."""

import math
import time
from collections.abc import AsyncGenerator
from typing import Any, Generic, TypeVar, cast

import httpx

from trackfolio_client import _protocol as protocol
from trackfolio_client._async.channel import AsyncChannel
from trackfolio_client._errors import TrackfolioError, WaitTimeoutError
from trackfolio_client._reply import Reply
from trackfolio_client.models import _RESULTS, JobSummary

R = TypeVar("R", bound=Reply)

# Under the idle limit of common proxies and load balancers.
_LONG_POLL_SECONDS = 25.0


class AsyncJob(Generic[R]):
    """A job on the service. Get one from `submit_solve` and its like, or from `client.job`."""

    info: JobSummary
    """State, progress and times, as last read."""

    def __init__(self, channel: AsyncChannel, content: bytes) -> None:
        self._channel = channel
        self._update(content)
        self._path = protocol.path_of("jobs", self.id)

    def __repr__(self) -> str:
        return f"<{self.info.kind} job {self.id}: {self.info.state}>"

    @property
    def id(self) -> str:
        return self.info.id

    @property
    def done(self) -> bool:
        """Whether it had ended when it was last read."""
        return protocol.is_final(self.info)

    async def refresh(self) -> JobSummary:
        return self._update((await self._send("GET")).content)

    async def wait(self, timeout: float | None = None) -> JobSummary:
        """Wait for it to end, in whatever state. Past `timeout`, raise WaitTimeoutError."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while not self.done:
            seconds = min(max(deadline - time.monotonic(), 0.0), _LONG_POLL_SECONDS)
            self._update((await self._send("GET", params={"wait": round(seconds, 3)})).content)
            if not self.done and time.monotonic() >= deadline:
                message = f"Job {self.id} is still {self.info.state} after {timeout:g} s."
                raise WaitTimeoutError(message, job_id=self.id)
        return self.info

    async def result(self, timeout: float | None = None) -> R:
        """Wait for the answer. Raises if the job failed, was cancelled or found no portfolio."""
        return protocol.answer(await self.wait(timeout), self._parsed_result())

    async def events(self) -> AsyncGenerator[JobSummary, None]:
        """The job at each change, until it ends. `progress.latest` has the best portfolio so far.

        A broken stream is opened again.
        """
        attempt = 0
        while True:
            response = await self._send("GET", "/events", stream=True)
            reader, cause = protocol.EventReader(), Exception("the stream stopped early")
            try:
                async for chunk in response.aiter_bytes():
                    for name, data in reader.feed(chunk):
                        if name in ("progress", "done"):
                            attempt = 0
                            yield self._update(data)
                            if self.done:
                                return
                        elif name == "deleted":
                            await self.refresh()  # raises the service's own 404
            except httpx.RequestError as fault:
                cause = fault
            finally:
                await response.aclose()
            error = protocol.no_reply(response.request, cause)
            error.job_id = self.id
            await self._channel.back_off(error, attempt)
            attempt += 1

    async def cancel(self) -> R | None:
        """Stop it, and return what it had found by then. A job that has ended stays as it is."""
        self._update((await self._send("POST", "/cancel")).content)
        await self.wait()
        return self._parsed_result()

    async def delete(self) -> None:
        """Remove it from the service, stopping it if need be."""
        await self._send("DELETE")

    async def request(self) -> dict[str, Any]:
        """What it was asked, with the defaults filled in and the data given by its digest."""
        return dict((await self._send("GET", "/request")).json())

    async def report(self) -> str:
        """A self-contained HTML page with charts, once the job has ended."""
        return (await self._send("GET", "/report")).text

    async def weights_csv(self) -> bytes:
        """The weights as a CSV file for a spreadsheet, once the job has ended."""
        return (await self._send("GET", "/weights.csv")).content

    async def orders_csv(self) -> bytes:
        """A solve's orders as a CSV file, sales first, once the job has ended."""
        return (await self._send("GET", "/orders.csv")).content

    async def _send(self, method: str, suffix: str = "", **request: Any) -> httpx.Response:
        try:
            return await self._channel.send(method, self._path + suffix, **request)
        except TrackfolioError as error:
            error.job_id = self.id
            raise

    def _update(self, content: bytes) -> JobSummary:
        self.info, self._result = protocol.split_job(content)
        return self.info

    def _parsed_result(self) -> R | None:
        if self._result is None:
            return None
        return cast(R, protocol.parse(_RESULTS.get(self.info.kind, Reply), self._result))
