"""What surrounds every request: its id, the guards, the access log and the last-resort answer."""

import re
import time
import uuid
from http import HTTPMethod

import structlog
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from trackfolio_app.api.errors import ApiError
from trackfolio_app.api.guards import check_caller

log = structlog.get_logger()

_USABLE_ID = re.compile(r"[A-Za-z0-9._:-]{1,128}")
_PROBES = ("/healthz", "/readyz", "/metrics")


class Envelope:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        headers, shared = Headers(scope=scope), scope["app"].state
        given = headers.get("x-request-id", "")
        request_id = given if _USABLE_ID.fullmatch(given) else uuid.uuid4().hex
        scope.setdefault("state", {})["request_id"] = request_id
        started, status = time.perf_counter(), 0

        async def stamped(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                reply = MutableHeaders(scope=message)
                reply["X-Request-ID"] = request_id
                reply["X-Content-Type-Options"] = "nosniff"
            await send(message)

        with structlog.contextvars.bound_contextvars(request_id=request_id):
            try:
                check_caller(headers, shared.settings)
                await self.app(scope, receive, stamped)
            except Exception as error:
                refusal = error if isinstance(error, ApiError) else _internal_error()
                if not status:
                    await refusal.response(request_id)(scope, receive, stamped)
            finally:
                shared.body_budget.release(scope)
                _record(scope, status, time.perf_counter() - started)


def _internal_error() -> ApiError:
    log.exception("request_failed")
    detail = "The service failed on this request. Its log has the cause, under the request_id."
    return ApiError(500, "internal_error", detail)


def _record(scope: Scope, status: int, seconds: float) -> None:
    """Log and count. Headers and the query are left out: either might hold a key."""
    route = getattr(scope.get("route"), "path", "other")
    method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "OTHER"
    scope["app"].state.store.metrics.record_request(method, route, status, seconds)
    known = {
        "owner": scope["state"].get("owner"),
        "job_id": scope["state"].get("job_id") or scope.get("path_params", {}).get("job_id"),
        "problem": scope["state"].get("problem"),
        "client": (scope.get("client") or [None])[0],
    }
    write = log.debug if route in _PROBES else log.info
    write(
        "request",
        method=method,
        path=scope["path"][:200],
        status=status,
        seconds=round(seconds, 4),
        **{name: value for name, value in known.items() if value},
    )
