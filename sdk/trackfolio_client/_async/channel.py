"""Sends requests, and sends them again while that can help."""

from asyncio import sleep
from typing import Any

import httpx

from trackfolio_client import _protocol as protocol
from trackfolio_client._errors import TrackfolioError


class AsyncChannel:
    def __init__(
        self,
        url: str | None,
        api_key: str | None,
        timeout: float,
        retries: int,
        http: httpx.AsyncClient | None,
    ) -> None:
        self.url, self.retries = protocol.service_url(url), retries
        self._headers, self._timeout = protocol.key_headers(api_key), timeout
        self._owns_http = http is None
        # A proxy from the environment cannot reach this machine's loopback.
        self._http = http or httpx.AsyncClient(trust_env=not protocol.is_local(self.url))

    async def aclose(self) -> None:
        if self._owns_http:
            await self._http.aclose()

    async def send(
        self,
        method: str,
        path: str,
        *,
        params: dict[str, Any] | None = None,
        headers: dict[str, str] | None = None,
        retry: bool = True,
        stream: bool = False,
        **body: Any,
    ) -> httpx.Response:
        """A successful reply. Every request here is safe to repeat."""
        query = {name: value for name, value in (params or {}).items() if value is not None}
        # The service holds a `wait`, and is silent for up to 15 s between a stream's events.
        timeout = self._timeout + query.get("wait", 15 if stream else 0)
        request = self._http.build_request(
            method,
            self.url + path,
            params=query,
            headers=self._headers | (headers or {}),
            timeout=httpx.Timeout(timeout, connect=min(self._timeout, 10)),
            **body,
        )
        attempt = 0
        while True:
            error: TrackfolioError
            try:
                response = await self._http.send(request, stream=stream)
                # An earlier attempt whose reply was lost may have done the deleting.
                gone = attempt and method == "DELETE" and response.status_code == 404
                if response.is_success or gone:
                    return response
                await response.aread()
                error = protocol.refusal(response)
            except httpx.RequestError as cause:
                error = protocol.no_reply(request, cause)
            if not retry:
                raise error
            await self.back_off(error, attempt)
            attempt += 1

    async def back_off(self, error: TrackfolioError, attempt: int) -> None:
        """Pause after a failed attempt, or raise its error if it is to be the last."""
        pause = protocol.pause_before_retry(error, attempt)
        if pause is None or attempt >= self.retries:
            raise error
        await sleep(pause)
