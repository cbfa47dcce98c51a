"""From a call's arguments to a checked spec and its market, as the API makes them of a request."""

import json
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from trackfolio.constraints import Constraints
from trackfolio.data.errors import InputError
from trackfolio.data.frames import is_missing
from trackfolio.data.index_weights import with_named_weights
from trackfolio.data.market import Market
from trackfolio.data.matrix import Matrix
from trackfolio.data.source import DatasetRef
from trackfolio.notebook.keywords import LABELS, SOLVER_SHORTCUTS, Request, as_json, build_request
from trackfolio.studies.specs import InlineHistory

S = TypeVar("S", bound=BaseModel)


def market_and_spec(
    spec_class: type[S], data: Any, benchmark: Any, options: Mapping[str, Any]
) -> tuple[Market, S]:
    shortcuts = _shortcuts(spec_class)
    _refuse_unknown(options, [*spec_class.model_fields, *shortcuts, *LABELS])
    if isinstance(data, Market):  # it stands for a dataset, from which the keywords may select
        request = build_request({"dataset_id": "given"}, benchmark, options, shortcuts, data.assets)
    else:
        request = build_request(data, benchmark, options, shortcuts)
    fields = json.loads(as_json(request.fields))
    source = fields.pop("data", None)
    spec: Any = validated(spec_class, fields)
    if isinstance(data, Market):
        return validated(DatasetRef, source, "data").select(data), spec
    if source is not None:
        return _inline_market(source, request), spec
    if not hasattr(spec, "market_without_data"):
        raise InputError("give data: a frame, an array or a market", "data")
    return spec.market_without_data(), spec


def validated(model: type[S], fields: Any, *within: str) -> S:
    """Raises InputError, for the field that lies deepest among those at fault."""
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        found = [(_place(fault, fields), fault["msg"]) for fault in error.errors()]
    # Of a union's branches, the one that got furthest into the value is the one that was meant.
    place, message = max(found, key=lambda fault: len(fault[0]))
    field = "".join([*within, *place]).removeprefix(".")
    message = message.removeprefix("Value error, ")
    raise InputError(f"{field}: {message}" if field else message, field or None)


def _place(fault: Any, value: Any) -> list[str]:
    """The steps to a fault's place, such as `.groups` and `[0]`, less pydantic's own names."""
    steps = []
    for step in fault["loc"]:
        if isinstance(value, dict) and step in value:
            steps.append(f".{step}")
        elif isinstance(value, list) and isinstance(step, int):
            steps.append(f"[{step}]")
        else:
            continue
        value = value[step]
    if fault["type"] == "missing":
        steps.append(f".{fault['loc'][-1]}")
    return steps


def _shortcuts(spec_class: type[BaseModel]) -> dict[str, str]:
    own = spec_class.model_fields
    parts = {"constraints": list(Constraints.model_fields), "solver": list(SOLVER_SHORTCUTS)}
    return {name: part for part in parts if part in own for name in parts[part] if name not in own}


def _refuse_unknown(options: Mapping[str, Any], known: Sequence[str]) -> None:
    for name, value in options.items():
        if name in ("returns", "prices"):
            raise InputError(f"give the {name} as the first argument, which is named data", name)
        if name not in known and value is not None:
            hint = "".join(f"; did you mean {near}?" for near in get_close_matches(name, known, 1))
            raise InputError(f"there is no keyword {name}{hint}", name)


def _inline_market(source: dict[str, Any], request: Request) -> Market:
    """Gaps are let through here. Each kind of job refuses them or reads them itself."""
    if request.matrix is not None:
        _require_whole_benchmark(request.matrix)
    inline = validated(InlineHistory, source, "data")
    changes: dict[str, Any] = {}
    if request.matrix is not None:
        changes[request.values] = as_array(request.matrix.rows)
    by_date = inline.benchmark_weights
    if not isinstance(by_date, dict):
        return inline.model_copy(update=changes).to_market()
    market = inline.model_copy(update=changes | {"benchmark_weights": None}).to_market()
    return with_named_weights(market, by_date)


def _require_whole_benchmark(matrix: Matrix) -> None:
    gaps = [row for row, value in enumerate(matrix.benchmark or ()) if is_missing(value)]
    if gaps:
        when = matrix.dates[gaps[0]] if matrix.dates else f"row {gaps[0]}"
        remedy = "drop such rows, or fill them with load_market"
        if gaps == [0]:
            remedy = "drop the first row, which pct_change leaves empty"
        raise InputError(f"the benchmark has no value at {when}: {remedy}", "data.benchmark")


def as_array(rows: Any) -> Any:
    """A copy, so that a report made later shows the data that was solved on."""
    if isinstance(rows, list) and any(isinstance(c, str | bool) for row in rows for c in row):
        raise InputError("the rows hold text or truth values, where numbers belong", "data")
    try:
        return np.array(rows, float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"the rows must hold numbers: {error}", "data") from None
