"""Read request bodies within the limits, and keep slow work off the event loop."""

import asyncio
import gzip
import io
import zlib
from collections.abc import Callable
from functools import partial
from typing import ParamSpec, TypeVar

from anyio import to_thread
from starlette.requests import ClientDisconnect, Request
from starlette.types import Scope

from trackfolio_app.api.errors import ApiError, unavailable

P = ParamSpec("P")
T = TypeVar("T")

SMALL_BODY_BYTES = 1 << 20
STALL_SECONDS = 60.0
_CHUNK_BYTES = 1 << 20


class BodyBudget:
    """Bounds the bytes of all the large bodies that one API process holds at once."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._held: dict[int, int] = {}

    def hold(self, scope: Scope, size: int) -> None:
        if size <= SMALL_BODY_BYTES:
            return
        others = sum(self._held.values()) - self._held.get(id(scope["state"]), 0)
        if others and others + size > self._limit:
            self.release(scope)
            raise unavailable("Other large requests are being taken in. Try again.", "busy")
        self._held[id(scope["state"])] = size

    def release(self, scope: Scope) -> None:
        self._held.pop(id(scope["state"]), None)


async def off_loop(work: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
    """Run blocking work on a thread. One long C call that keeps the GIL still stalls the loop."""
    return await to_thread.run_sync(partial(work, *args, **kwargs))


async def read_body(request: Request) -> bytes:
    """The whole body, unpacked if its Content-Encoding is gzip; 413 past either size limit."""
    settings = request.app.state.settings
    encoding = request.headers.get("content-encoding", "").strip().lower()
    if encoding not in ("", "identity", "gzip", "x-gzip"):
        raise ApiError(415, "unsupported_media_type", "Content-Encoding must be gzip or absent.")
    hold = partial(request.app.state.body_budget.hold, request.scope)
    body = await _receive(request, settings.max_body_bytes, hold)
    if "gzip" not in encoding:
        return body
    # Measuring first costs a second pass, but a bomb is then refused without being held.
    size = await off_loop(_unpacked_size, body, settings.max_unpacked_bytes)
    hold(size)
    return await off_loop(_unpack, body, size)


def gunzip(packed: bytes, limit: int) -> bytes:
    """Unpack gzip data; 413 if it holds more than `limit` bytes."""
    return _unpack(packed, _unpacked_size(packed, limit))


async def _receive(request: Request, limit: int, hold: Callable[[int], None]) -> bytes:
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > limit:
        raise _too_large("The body", limit, "TRACKFOLIO_MAX_BODY_BYTES")
    body = io.BytesIO()
    loop = asyncio.get_running_loop()
    try:
        async with asyncio.timeout(STALL_SECONDS) as stall:
            async for chunk in request.stream():
                stall.reschedule(loop.time() + STALL_SECONDS)
                if body.tell() + len(chunk) > limit:
                    raise _too_large("The body", limit, "TRACKFOLIO_MAX_BODY_BYTES")
                hold(body.tell() + len(chunk))
                body.write(chunk)
    except (ClientDisconnect, TimeoutError):
        raise ApiError(400, "unreadable_body", "The body stopped before its end.") from None
    return body.getvalue()


def _unpacked_size(packed: bytes, limit: int) -> int:
    size = 0
    try:
        with gzip.open(io.BytesIO(packed)) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                size += len(chunk)
                if size > limit:
                    raise _too_large("The unpacked body", limit, "TRACKFOLIO_MAX_UNPACKED_BYTES")
    except (OSError, EOFError, zlib.error) as error:
        raise ApiError(400, "unreadable_body", f"The body is not valid gzip: {error}.") from None
    return size


def _unpack(packed: bytes, size: int) -> bytes:
    with gzip.open(io.BytesIO(packed)) as stream:
        return stream.read(size)


def _too_large(what: str, limit: int, setting: str) -> ApiError:
    return ApiError(
        413,
        "too_large",
        f"{what} is over the limit of {limit:,} bytes ({setting}). "
        "Upload large data to /v1/datasets as Parquet or .npy, and send its dataset_id.",
    )
