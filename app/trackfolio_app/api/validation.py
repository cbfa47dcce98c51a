"""Turn pydantic's findings into problems that name the field and quote none of the data."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import SchemaValidator

from trackfolio_app.api.errors import ApiError, FieldError, printable

M = TypeVar("M", bound=BaseModel)
Path = Sequence[str | int]

MAX_LISTED = 20
# Describing an error costs about a kilobyte, so a body of nothing but errors is only counted.
_MAX_DESCRIBED = 20_000
_PLAINER = {
    "extra_forbidden": "Unknown field; check its spelling and place against /docs",
    "model_type": "Input should be a JSON object",
    "model_attributes_type": "Input should be a JSON object",
    "dict_type": "Input should be a JSON object",
    "tuple_type": "Input should be a valid list",
}


def validate(model: type[M], document: Any, within: Path = ()) -> M:
    """`document` as a `model`, or a 422. `within` is the document's place in the request."""
    try:
        return _validator(model).validate_python(document)
    except ValidationError as error:
        if error.error_count() > _MAX_DESCRIBED:
            detail = f"{error.error_count():,} fields are unknown or invalid; see /docs."
            raise ApiError(422, "invalid_request", detail) from None
        found = error.errors(include_url=False, include_input=False, include_context=False)
        raise refusal(((*within, *_trace(each, document)), each) for each in found) from None


@cache
def _validator(model: type[BaseModel]) -> SchemaValidator:
    """The model's validator, stopping at the first bad item of each list and mapping.

    Left alone it gathers an error for every item, and 2 MB of wrong ones take over 600 MB.
    """
    schema = _failing_fast(model.__pydantic_core_schema__)
    try:
        # Each class's ready-made validator would otherwise be used in place of the copy.
        return SchemaValidator(schema, _use_prebuilt=False)
    except TypeError:  # the switch is private; without it only the saving is lost
        return SchemaValidator(schema)


def _failing_fast(schema: Any) -> Any:
    if isinstance(schema, list):
        return [_failing_fast(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    copy = {key: _failing_fast(value) for key, value in schema.items()}
    if copy.get("type") in ("list", "tuple", "dict"):
        copy["fail_fast"] = True
    return copy


def refusal(findings: Iterable[tuple[Path, Mapping[str, Any]]]) -> ApiError:
    """One problem for many findings. The branches of a union share a path and are joined."""
    messages: dict[tuple[str | int, ...], dict[str, None]] = {}
    for path, finding in findings:
        message = _PLAINER.get(finding["type"], finding["msg"]).removeprefix("Value error, ")
        messages.setdefault(tuple(path), {})[printable(message, 500).rstrip(".")] = None
    # A branch that got further into a value than its siblings is the one that was meant.
    outer = {path[:length] for path in messages for length in range(len(path))}
    errors = [
        FieldError(field=dotted(path) or None, message=_either(list(texts)))
        for path, texts in messages.items()
        if path not in outer
    ]
    detail = " ".join(f"{each.field or 'The body'}: {each.message}." for each in errors[:3])
    if len(errors) > 3:
        detail += f" {len(errors) - 3:,} more fields are at fault."
    return ApiError(
        422, "invalid_request", detail, field=errors[0].field, errors=errors[:MAX_LISTED]
    )


def dotted(path: Path) -> str:
    """("groups", 0, "max") as `groups[0].max`."""
    steps = (f"[{step}]" if isinstance(step, int) else f".{printable(step, 100)}" for step in path)
    return "".join(steps).removeprefix(".")


def _either(texts: list[str]) -> str:
    return ", or ".join([texts[0], *(text.removeprefix("Input should be ") for text in texts[1:])])


def _trace(finding: Mapping[str, Any], document: Any) -> Path:
    """The finding's place in the document, less the names pydantic gives to union branches."""
    path, value = [], document
    for step in finding["loc"]:
        in_list = isinstance(value, list) and isinstance(step, int) and step < len(value)
        if in_list or (isinstance(value, dict) and step in value):
            path.append(step)
            value = value[step]
    return [*path, finding["loc"][-1]] if finding["type"] == "missing" else path
