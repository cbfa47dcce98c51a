"""Tables that a request holds by position or in lists, from frames that hold them by name.

`make generate` copies this module into the SDK, so it uses the standard library alone.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from trackfolio.data.errors import InputError
from trackfolio.data.frames import (
    DataWarning,
    Table,
    by_name,
    has_names,
    is_frame,
    is_missing,
    listing,
    positions,
    table_of,
    unique,
)
from trackfolio.data.matrix import stamps


def groups_from(
    labels: Any, *, min: Any = None, max: Any = None, relative: str | None = None
) -> list[Any]:
    """A limit for each sector, country or the like, to pass as `groups`.

    `labels` gives each asset's group: a dict, a Series, or a frame of names and labels. `min` and
    `max` are one number for all groups, or numbers by group. With `relative="difference"` they
    bound the active weight, and with `"ratio"` the weight over the index's.
    """
    members: dict[str, list[str]] = {}
    unlabelled = []
    for asset, label in by_name(labels, "labels").items():
        if is_missing(label):
            unlabelled.append(asset)
        else:
            members.setdefault(str(label), []).append(asset)
    if unlabelled:
        message = f"No label is given for {listing(unlabelled)}, which no group will limit."
        warnings.warn(message, DataWarning, stacklevel=2)

    limits: dict[str, dict[str, Any]] = {name: {} for name in members}
    for side, given in (("min", min), ("max", max)):
        if given is None:
            continue
        by_group = by_name(given, side) if has_names(given) else dict.fromkeys(members, given)
        if unknown := [name for name in by_group if name not in members]:
            raise InputError(f"{side} names {listing(unknown)}, which is no asset's label.")
        for name, limit in by_group.items():
            limits[name][side] = limit
    if members and not any(limits.values()):
        raise InputError("Give the groups a min, a max or both.")
    shared = {"relative": relative} if relative else {}
    return [
        {"name": name, "assets": members[name], **limits[name], **shared}
        for name in members
        if limits[name]
    ]


def square_in_order(frame: Any, names: Sequence[str], what: str) -> list[list[Any]]:
    """The rows and columns of a covariance frame that `names` lists, in that order."""
    table = table_of(frame)
    if table.labels is None and len(table.rows) == len(table.columns):
        table.labels = list(table.columns)  # as polars writes one
    return _cells(table, names, names, what)


def risk_model_in_order(model: Mapping[str, Any]) -> dict[str, Any]:
    """The model with its three tables in one order of assets and of factors.

    The order is that of `assets` and `factors`, which default to those of `exposures`.
    """
    model = dict(model)
    if is_frame(model.get("exposures")):
        what = "risk_model.exposures"
        table = table_of(model["exposures"])
        if model.get("assets") is None:
            model["assets"] = table.names(what)
        if model.get("factors") is None:
            model["factors"] = table.columns
        model["exposures"] = _cells(table, _names(model, "assets"), _names(model, "factors"), what)
    if is_frame(covariance := model.get("factor_covariance")):
        what = "risk_model.factor_covariance"
        model["factor_covariance"] = square_in_order(covariance, _names(model, "factors"), what)
    if has_names(model.get("specific_variances")):
        what = "risk_model.specific_variances"
        variances = by_name(model["specific_variances"], what)
        values = list(variances.values())
        places = positions(_names(model, "assets"), variances, what)
        model["specific_variances"] = [values[place] for place in places]
    return model


def weights_by_date(weights: Any) -> dict[str, dict[str, Any]] | None:
    """A frame with a row for each date and a column for each asset; None for anything else."""
    if not is_frame(weights):
        return None
    table = table_of(weights)
    if len(table.columns) < 2 or not (days := stamps(table.labels or [])):
        return None
    assets = unique(table.columns, "benchmark_weights")
    return {
        day: {asset: cell for asset, cell in zip(assets, row, strict=True) if not is_missing(cell)}
        for day, row in zip(unique(days, "benchmark_weights"), table.rows, strict=True)
    }


def _names(model: dict[str, Any], field: str) -> list[str]:
    """The model's `assets` or `factors`, which are made text in place."""
    if model.get(field) is None:
        raise InputError(
            f"risk_model needs its {field}, or exposures as a frame, to match by name."
        )
    names = model[field] = unique(model[field], f"risk_model.{field}")
    return names


def _cells(table: Table, rows: Sequence[str], columns: Sequence[str], what: str) -> list[list[Any]]:
    row_places = positions(rows, table.names(what), what)
    column_places = positions(columns, table.columns, what)
    cells = [[table.rows[row][column] for column in column_places] for row in row_places]
    for name, row in zip(rows, cells, strict=True):
        if gaps := [column for column, cell in zip(columns, row, strict=True) if is_missing(cell)]:
            raise InputError(f"{what} has no value in row {name!r} for {listing(gaps)}.")
    return cells
