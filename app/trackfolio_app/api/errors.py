"""The one shape of every refusal: an RFC 9457 problem."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from pydantic import BaseModel, Field
from starlette.responses import Response

PROBLEM_JSON = "application/problem+json"
MAX_MESSAGE_CHARACTERS = 2000


class FieldError(BaseModel):
    """One fault in a request."""

    field: str | None = Field(description="Path of the field, as in `constraints.groups[0].max`.")
    message: str = Field(description="What is wrong with it.")


class Problem(BaseModel):
    """Why a request was refused (RFC 9457)."""

    type: str = Field(description="A URI for the kind of problem, ending in its `code`.")
    title: str = Field(description="The name of the HTTP status.")
    status: int = Field(description="The HTTP status.")
    code: str = Field(description="A stable word for the kind of problem, to branch on.")
    detail: str = Field(description="What is wrong and what to do about it.")
    field: str | None = Field(description="Path of the first field at fault, if one is.")
    errors: list[FieldError] = Field(description="The fields at fault; the first 20 at most.")
    request_id: str = Field(description="The id of the request in the service's logs.")


class ApiError(Exception):
    """Raise it anywhere under a route to answer with a problem."""

    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        *,
        field: str | None = None,
        errors: Sequence[FieldError] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        self.status = status
        self.code = code
        self.detail = printable(detail)
        self.field = field and printable(field)
        self.errors = list(errors)
        if field and not errors:
            self.errors = [FieldError(field=self.field, message=self.detail)]
        self.headers = dict(headers or {})

    def response(self, request_id: str) -> Response:
        problem = Problem(
            type=f"urn:trackfolio:problem:{self.code}",
            title=HTTPStatus(self.status).phrase,
            status=self.status,
            code=self.code,
            detail=self.detail,
            field=self.field,
            errors=self.errors,
            request_id=request_id,
        )
        return Response(problem.model_dump_json(), self.status, self.headers, PROBLEM_JSON)


class NoContent(Exception):
    """Raise it in a dependency to answer 204 in place of the route."""


def printable(text: str, limit: int = MAX_MESSAGE_CHARACTERS) -> str:
    """Messages quote the request, so cut them short and escape what UTF-8 cannot carry."""
    short = text if len(text) <= limit else text[:limit] + "..."
    return short.encode(errors="backslashreplace").decode()


def unavailable(detail: str, code: str = "unavailable") -> ApiError:
    return ApiError(503, code, detail, headers={"Retry-After": "1"})


_MEANINGS = {
    400: "The body could not be read.",
    401: "The API key is missing or unknown.",
    403: "The request names a host, or comes from a web page, that is not allowed.",
    404: "There is no such job or dataset for this key.",
    409: "The request clashes with the state of the job.",
    413: "The body is past a size limit.",
    415: "The body's type or encoding is not supported.",
    422: "The request is invalid; `detail` names the cause.",
    429: "This key has too many unfinished jobs; retry after `Retry-After` seconds.",
    503: "Redis is down or full, or the service is busy; retry after `Retry-After` seconds.",
}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses=` entries that document a route's refusals."""
    content = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {
        status: {
            "description": _MEANINGS.get(status, HTTPStatus(status).phrase),
            "content": content,
        }
        for status in statuses
    }
