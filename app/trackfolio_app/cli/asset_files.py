"""From tables about assets, such as holdings, sectors or a risk model, to fields of a request."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from math import fsum
from typing import Any

from trackfolio import InputError
from trackfolio.readers import AssetTable, read_assets
from trackfolio.readers.names import heading, listed, quote
from trackfolio_app.cli.exits import REFUSED, Stop
from trackfolio_app.cli.options import TableFile, flag_of
from trackfolio_app.cli.remote import with_flags
from trackfolio_app.cli.request import Json


def goes_by_date(file: TableFile, flags: Json) -> bool:
    """Whether a file of index weights has them for each of several dates, and so joins the data."""
    try:
        return file.column is None and read_assets(file.path, **_options(flags)).goes_by_date
    except InputError as error:
        return error.field == "dates"


def add_tables(request: Json, flags: Json, assets: list[str], warn: Callable[[str], None]) -> None:
    """Put what the flags' tables say into the request. `assets` are those of the data, if any."""
    tables = _Tables(flags, assets, warn)
    if flags["exposures"]:
        request["risk_model"] = request.get("risk_model", {}) | _risk_model(tables)
    modelled = request.get("risk_model", {}).get("assets") or []
    narrowed = request.get("data", {}).get("assets") or assets
    tables.known = [*assets, *modelled]
    tables.universe = {*narrowed, *modelled}
    if flags["benchmark_weights"]:
        request["benchmark_weights"] = _index_weights(tables)
    if flags["holdings"]:
        with tables.open("holdings") as (table, column):
            request["holdings"] = table.weights(column)
    if flags["issuers"]:
        with tables.open("issuers") as (table, column):
            request["issuers"] = tables.within(table.issuers(column))
    if flags["expected_returns"]:
        with tables.open("expected_returns") as (table, column):
            objective = request.setdefault("objective", {})
            objective.setdefault("type", "utility")
            objective["expected_returns"] = tables.within(table.numbers(column))
    if flags["account"] or flags["prices"]:
        _add_money(request, tables)
    if flags["groups"]:
        _add_groups(request.setdefault("constraints", {}), tables)
    if flags["scores"]:
        _add_scores(request, tables)


def _options(flags: Json) -> Json:
    return {"decimal": flags["decimal"], "encoding": flags["encoding"]}


class _Tables:
    def __init__(self, flags: Json, known: list[str], warn: Callable[[str], None]) -> None:
        self.flags = flags
        self.known = known
        self.universe: Collection[str] = known
        self.warn = warn

    @contextmanager
    def open(
        self, name: str, file: TableFile | None = None, known: list[str] | None = None
    ) -> Iterator[tuple[AssetTable, str | None]]:
        """The table of a flag and the column asked for. Refusals are put in the flag's words."""
        file = file or self.flags[name]
        try:
            table = read_assets(file.path, known or self.known, **_options(self.flags))
            yield table, file.column
        except InputError as error:
            how = f" Write it as {flag_of(name)} {file.path}:COLUMN." * (error.field == "column")
            raise Stop(f"{flag_of(name)}: {with_flags(str(error))}{how}", REFUSED) from None
        except OSError as fault:
            raise Stop(f"{file.path} could not be read: {fault.strerror}.", REFUSED) from None
        for warning in table.warnings:
            self.warn(with_flags(warning))

    def within(self, by_name: dict[str, Any]) -> dict[str, Any]:
        """A firm's table covers more than one universe."""
        kept = {name: value for name, value in by_name.items() if name in self.universe}
        if not kept:
            raise InputError(f"It names {_some(by_name)}, and none of {_some(self.universe)}.")
        return kept


def _some(names: Collection[str]) -> str:
    return listed([quote(name) for name in sorted(names)], 5)


def _risk_model(tables: _Tables) -> Json:
    """The three tables, matched by the names of assets and factors."""
    with tables.open("exposures") as (table, _):
        assets, factors, exposures = table.matrix()
    with tables.open("factor_covariance", known=factors) as (table, _):
        rows, columns, covariance = table.matrix()
        for names, side in ((rows, "rows"), (columns, "columns")):
            if odd := set(names) ^ set(factors):
                raise InputError(f"Its {side} and the exposures' columns differ in {_some(odd)}.")
    with tables.open("specific_variances", known=assets) as (table, column):
        variances = table.numbers(column)
        if lacking := set(assets) - variances.keys():
            raise InputError(f"It has no variance of {_some(lacking)}.")
        title = column or table.columns[-1]
        if heading(title).endswith(("vol", "volatility", "risk")):
            tables.warn(f"{quote(title)} was read as variances. Square it if it is volatilities.")
    covariance = covariance[[rows.index(factor) for factor in factors]]
    return {
        "assets": assets,
        "factors": factors,
        "exposures": exposures.tolist(),
        "factor_covariance": covariance[:, [columns.index(name) for name in factors]].tolist(),
        "specific_variances": [variances[asset] for asset in assets],
    }


def _index_weights(tables: _Tables) -> dict[str, float]:
    """A fund that stands in for its index holds a little cash, which the index does not."""
    with tables.open("benchmark_weights") as (table, column):
        weights = {name: weight for name, weight in table.weights(column).items() if weight}
    total = fsum(weights.values())
    if not 0.98 <= total < 1:
        return weights
    return {name: weight / total for name, weight in weights.items()}


def _add_money(request: Json, tables: _Tables) -> None:
    """Shares, cash and prices: for an account, or the prices alone for lots with a budget."""
    flags = tables.flags
    prices: dict[str, float] = {}
    if flags["account"]:
        account = request.setdefault("account", {})
        with tables.open("account") as (table, column):
            account["quantities"] = table.quantities(column)
            if flags["cash"] is None and table.cash():
                account["cash"] = table.cash()
            # The account's own prices are needed only where nothing else gives any.
            with suppress(*[InputError] * bool(flags["prices"] or account.get("prices"))):
                prices = table.prices()
    if flags["prices"]:
        with tables.open("prices") as (table, column):
            prices |= table.prices(column)
    section = request["account"] if "account" in request else request.setdefault("lots", {})
    held = {*section.get("quantities", ()), *request.get("holdings", ())}
    needed = {name: p for name, p in prices.items() if name in tables.universe or name in held}
    section["prices"] = section.get("prices", {}) | needed


def _add_groups(constraints: Json, tables: _Tables) -> None:
    """Members for the spec's groups that have none, and the flags' limits for every group."""
    members = _members(tables)
    groups = constraints.setdefault("groups", [])
    for group in _unfilled(groups, "assets"):
        if group["name"] not in members:
            message = f"The group {quote(group['name'])} is not among those of --groups"
            raise Stop(f"{message}: {_some(members)}.", REFUSED)
        group["assets"] = members[group["name"]]
    taken = {group.get("name") for group in groups if isinstance(group, dict)}
    cap = tables.flags["max_group"]
    band = tables.flags["max_active_group"]
    if cap is None and band is None and taken.isdisjoint(members):
        tables.warn("--groups limits nothing without --max-group or --max-active-group.")
    for name, assets in members.items():
        if cap is not None:
            label = f"{name} (cap)" if name in taken else name
            groups.append({"name": label, "assets": assets, "max": cap})
        if band is not None:
            label = f"{name} (active)" if name in taken or cap is not None else name
            limits = {"min": -band, "max": band, "relative": "difference"}
            groups.append({"name": label, "assets": assets, **limits})


def _members(tables: _Tables) -> dict[str, list[str]]:
    members: dict[str, list[str]] = {}
    for file in tables.flags["groups"]:
        with tables.open("groups", file) as (table, column):
            group_of = {a: name for name, assets in table.groups(column).items() for a in assets}
            group_of = tables.within(group_of)
        if lacking := set(tables.universe) - group_of.keys():
            tables.warn(f"In no group of {file.path}, and so not limited: {_some(lacking)}.")
        earlier = set(members)
        for asset, name in group_of.items():
            label = f"{name} ({column or file.path.stem})" if name in earlier else name
            members.setdefault(label, []).append(asset)
    return members


def _add_scores(request: Json, tables: _Tables) -> None:
    """Coefficients for a `score` objective, the flags' limit, and the spec's linear limits."""
    flags = tables.flags
    limits = {side: flags[f"{side}_score"] for side in ("min", "max")}
    limits = {side: limit for side, limit in limits.items() if limit is not None}
    objective = request.get("objective", {})
    linear = request.setdefault("constraints", {}).setdefault("linear", [])
    unfilled = _unfilled(linear, "coefficients")
    if not (limits or unfilled or objective.get("type") == "score"):
        raise Stop("--scores needs --objective score, --max-score or --min-score.", REFUSED)
    with tables.open("scores") as (table, column):
        for limit in unfilled:
            limit["coefficients"] = tables.within(table.numbers(limit["name"]))
        if objective.get("type") == "score":
            objective["coefficients"] = tables.within(table.numbers(column))
        if limits:
            coefficients = tables.within(table.numbers(column))
            linear.append({"name": column or "score", "coefficients": coefficients, **limits})


def _unfilled(limits: Any, field: str) -> list[Json]:
    """The limits of a spec file that have a name and lack the field."""
    if not isinstance(limits, list):
        raise Stop("In the spec file, `groups` and `linear` must be lists.", REFUSED)
    named = [
        each for each in limits if isinstance(each, dict) and isinstance(each.get("name"), str)
    ]
    return [limit for limit in named if field not in limit]
