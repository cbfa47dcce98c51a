"""Map each exception that a route may raise to its problem."""

from http import HTTPMethod, HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match

from trackfolio import InputError
from trackfolio.readers.limits import TooLargeError
from trackfolio_app.api.errors import ApiError, NoContent, unavailable
from trackfolio_app.api.validation import refusal
from trackfolio_worker import store

_REFUSALS: dict[type[Exception], tuple[int, str, str | None]] = {
    TooLargeError: (413, "too_large", None),
    store.NotFound: (404, "not_found", None),
    store.InvalidCursor: (422, "invalid_request", "cursor"),
    store.IdempotencyConflict: (422, "idempotency_conflict", "Idempotency-Key"),
    store.QueueFull: (429, "queue_full", None),
    store.TooManyDatasets: (429, "too_many_datasets", None),
    store.StoreUnavailable: (503, "unavailable", None),
}


def install_handlers(app: FastAPI) -> None:
    expected = (ApiError, InputError, RequestValidationError, HTTPException, MemoryError)
    for kind in (*expected, *_REFUSALS):
        app.add_exception_handler(kind, _answer)
    app.add_exception_handler(NoContent, lambda request, error: Response(status_code=204))


async def _answer(request: Request, error: Exception) -> Response:
    problem = _problem(request, error)
    request.state.problem = problem.code
    return problem.response(request.state.request_id)


def _problem(request: Request, error: Exception) -> ApiError:
    match error:
        case ApiError():
            return error
        case InputError():
            return ApiError(422, "invalid_request", str(error), field=error.field)
        case RequestValidationError():
            return refusal((each["loc"][1:], each) for each in error.errors())
        case HTTPException():
            return _routing_problem(request, error)
        case MemoryError():
            return unavailable("The service has no memory for this request now.", "busy")
    status, code, field = next(v for k, v in _REFUSALS.items() if isinstance(error, k))
    retry_after = getattr(error, "retry_after", None)
    headers = {"Retry-After": str(retry_after)} if retry_after else None
    return ApiError(status, code, str(error), field=field, headers=headers)


def _routing_problem(request: Request, error: HTTPException) -> ApiError:
    code = HTTPStatus(error.status_code).name.lower()
    if error.status_code == 404:
        return ApiError(404, code, "There is no such route. /docs lists them.")
    if error.status_code == 405 and (allowed := _allowed_methods(request)):
        return ApiError(405, code, f"This route takes {allowed}.", headers={"Allow": allowed})
    return ApiError(error.status_code, code, str(error.detail), headers=error.headers)


def _allowed_methods(request: Request) -> str:
    """The router's own Allow header tells only of the first route with this path."""
    return ", ".join(
        method
        for method in HTTPMethod
        if any(
            route.matches({**request.scope, "method": method})[0] is Match.FULL
            for route in request.app.routes
        )
    )
