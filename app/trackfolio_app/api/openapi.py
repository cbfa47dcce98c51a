"""The OpenAPI document."""

from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel

from trackfolio.service import DEFAULT_TYPES, EvaluateRequest
from trackfolio_app.api.errors import Problem
from trackfolio_app.api.examples import examples_of
from trackfolio_app.api.metadata import REQUEST_MODELS

DESCRIPTION = """\
Builds sparse index-tracking and prospect-theory portfolios.

Open **POST /v1/solve** and press **Execute**: the example is ready to run, and its menu holds each
paper's model. The examples' data is synthetic. If the service has API keys, press **Authorize**
first.
"""
TAGS = [
    {"name": "Portfolios", "description": "Ask for a portfolio or a study."},
    {"name": "Jobs", "description": "Follow what you asked for."},
    {"name": "Datasets", "description": "Upload once, solve often."},
    {"name": "Service", "description": "Probes and metrics."},
]
_STAND_IN_PREFIX = "/stand-in"
_NPY_PARTS = {
    "returns": "periods by assets, in place of `data.returns`",
    "prices": "periods by assets, in place of `data.prices`",
    "benchmark_weights": "periods by assets, in place of `data.benchmark_weights`",
    "exposures": "assets by factors, in place of `risk_model.exposures`",
    "factor_covariance": "factors by factors, in place of `risk_model.factor_covariance`",
}
_FORM = {
    "type": "object",
    "description": "The same request with its matrix in binary, which is far quicker when large.",
    "properties": {
        "request": {"type": "string", "description": "The JSON request, without its matrix."},
        **{
            name: {"type": "string", "format": "binary", "description": f"An .npy file of {about}."}
            for name, about in _NPY_PARTS.items()
        },
    },
}


def request_body(model: type[BaseModel], route: str) -> dict[str, Any]:
    """The `openapi_extra` of a route that reads its body itself."""
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    content = {
        "application/json": {"schema": schema, "examples": examples_of(route)},
        "multipart/form-data": {"schema": _FORM},
    }
    return {"requestBody": {"required": True, "content": content}}


def describe(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(
        title=app.title,
        version=app.version,
        description=DESCRIPTION,
        tags=TAGS,
        routes=[*app.routes, *_stand_ins().routes],
    )
    paths = document["paths"]
    document["paths"] = {path: paths[path] for path in paths if _STAND_IN_PREFIX not in path}
    # FastAPI's own 422 is never sent: every refusal is a Problem.
    for name in ("HTTPValidationError", "ValidationError"):
        document["components"]["schemas"].pop(name, None)
    for operations in document["paths"].values():
        for operation in operations.values():
            _tidy_responses(operation)
            _prefill_parameters(operation)
    _require_types(document["components"]["schemas"])
    return document


def _tidy_responses(operation: dict[str, Any]) -> None:
    operation["responses"] = dict(sorted(operation["responses"].items()))
    for response in operation["responses"].values():
        for media in response.get("content", {}).values():
            # `itemSchema` is OpenAPI 3.2, and strict generators refuse it in a 3.1 document.
            if event := media.pop("itemSchema", None):
                media["schema"] = event


def _prefill_parameters(operation: dict[str, Any]) -> None:
    """Swagger UI prefers a default to the schema's example, but not to the parameter's."""
    for parameter in operation.get("parameters", []):
        if examples := parameter["schema"].pop("examples", None):
            parameter["example"] = examples[0]


def _require_types(schemas: dict[str, Any]) -> None:
    """Only the default objective and solver may leave out `type`; else `oneOf` is ambiguous."""
    for schema in list(schemas.values()):
        for field in schema.get("properties", {}).values():
            for tag, reference in field.get("discriminator", {}).get("mapping", {}).items():
                branch, name = (
                    schemas[reference.split("/")[-1]],
                    field["discriminator"]["propertyName"],
                )
                if tag not in DEFAULT_TYPES.values():
                    branch["required"] = sorted({name, *branch.get("required", [])})


def _stand_ins() -> APIRouter:
    """Routes that are never served. They make FastAPI describe the bodies that it never parses."""
    router = APIRouter(prefix=_STAND_IN_PREFIX)
    models: list[type[BaseModel]] = [EvaluateRequest, *REQUEST_MODELS.values()]
    for model in models:

        def stand_in(body: Any) -> None: ...

        stand_in.__annotations__["body"] = model
        router.post(f"/{model.__name__}", response_model=Problem)(stand_in)
    return router
