"""The few calls that the commands make. The service's distribution cannot depend on the SDK."""

import json
import re
import time
import uuid
from contextlib import suppress
from typing import Any

import httpx

from trackfolio.readers.files import File
from trackfolio_app.cli.exits import FAILED, REFUSED, Stop
from trackfolio_app.cli.options import READ_OPTIONS, flag_of
from trackfolio_app.cli.request import Json
from trackfolio_worker.settings import is_loopback

FINAL_STATES = ("succeeded", "failed", "cancelled")
OUTAGE_SECONDS = 30.0
"""How long a service that has answered before may stay away: enough for a restart."""


class Remote:
    def __init__(self, url: str, key: str = "") -> None:
        if not (key.isascii() and key.isprintable()):
            raise Stop("TRACKFOLIO_API_KEY holds a character that no key has.", REFUSED)
        address = _address(url)
        self._place = f"{address.scheme}://{address.netloc.decode()}"
        self._answered = False
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=httpx.Timeout(300, connect=10),
            # A proxy from the environment cannot reach this machine's loopback.
            trust_env=not is_loopback(address.host),
            # Certificates are slow to load, and plain HTTP on loopback meets none.
            verify=address.scheme == "https" or not is_loopback(address.host),
        )

    def close(self) -> None:
        self._http.close()

    def upload(self, content: bytes, options: Json) -> Json:
        headers = {"Content-Type": "application/octet-stream"}
        return self._json("POST", "/v1/datasets", content=content, params=options, headers=headers)

    def upload_files(self, files: list[File], weights: File | None, options: Json) -> Json:
        if len(files) == 1 and weights is None:
            return self.upload(files[0].data, options)
        parts = [("file", (file.name or "-", file.data)) for file in files]
        if weights is not None:
            parts.append(("benchmark_weights", (weights.name, weights.data)))
        return self._json("POST", "/v1/datasets", files=parts, params=options)

    def submit(self, kind: str, request: Json) -> Json:
        headers = {"Content-Type": "application/json", "Idempotency-Key": str(uuid.uuid4())}
        return self._json("POST", f"/v1/{kind}", content=json.dumps(request), headers=headers)

    def read(self, job: Json, wait: float) -> Json:
        return self._json("GET", f"/v1/jobs/{job['id']}", params={"wait": wait})

    def cancel(self, job: Json) -> Json:
        return self._json("POST", f"/v1/jobs/{job['id']}/cancel")

    def download(self, job: Json, name: str) -> bytes:
        return self._send("GET", f"/v1/jobs/{job['id']}/{name}").content

    def _json(self, method: str, path: str, **request: Any) -> Json:
        with suppress(ValueError):
            reply = self._send(method, path, **request).json()
            if isinstance(reply, dict) and "id" in reply:
                return reply
        raise Stop(f"{self._place} does not answer as a Trackfolio service.", FAILED)

    def _send(self, method: str, path: str, **request: Any) -> httpx.Response:
        """Every call here is safe to repeat."""
        deadline, pause = time.monotonic() + OUTAGE_SECONDS, 0.25
        while True:
            try:
                reply = self._http.request(method, path, **request)
            except httpx.RequestError as cause:
                asked = pause if self._answered else None
                stop = Stop(f"No reply from {self._place} ({cause}). Is it running?", FAILED)
            else:
                self._answered = True
                if reply.is_success:
                    return reply
                asked, stop = _pause_asked(reply, pause), _refusal(reply)
            if asked is None or time.monotonic() + asked > deadline:
                raise stop
            time.sleep(asked)
            pause = min(2 * pause, 4)


def _address(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL):
        if (address := httpx.URL(url)).scheme in ("http", "https") and address.host:
            return address
    raise Stop("Write --url as http://127.0.0.1:8000 or https://HOST.", REFUSED)


def _pause_asked(reply: httpx.Response, otherwise: float) -> float | None:
    header = reply.headers.get("Retry-After", "")
    if reply.status_code in (429, 503) and header.isdecimal():
        return max(float(header), otherwise)
    return otherwise if reply.status_code in (502, 503, 504) else None


def _refusal(reply: httpx.Response) -> Stop:
    try:
        problem = reply.json()
        detail, field = str(problem["detail"]), problem.get("field")
    except (ValueError, KeyError, TypeError):
        return Stop(f"The service answered {reply.status_code} {reply.reason_phrase}.", FAILED)
    if reply.status_code == 401:
        detail += " This command reads the key from TRACKFOLIO_API_KEY."
    elif reply.request.url.path.endswith("/datasets"):
        detail = with_flags(detail)
        if field in READ_OPTIONS and flag_of(field) not in detail:
            detail += f" (See {flag_of(field)}.)"
    elif field == "data.benchmark":
        detail += " (Name the benchmark's column with --benchmark.)"
    return Stop(detail, REFUSED if reply.status_code in (400, 413, 415, 422) else FAILED)


def with_flags(message: str) -> str:
    """A reader's message, with the upload's parameters spelt as this command's flags."""
    names = "|".join([*READ_OPTIONS, "start", "end"])
    pattern = rf"`({names})`|(?<![\w'-])({names})="
    return re.sub(pattern, lambda m: flag_of(m[1]) if m[1] else f"{flag_of(m[2])}=", message)
