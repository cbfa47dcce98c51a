"""From spec files and flags to a request."""

import json
import tomllib
from collections import Counter
from datetime import date
from pathlib import Path
from typing import Any

from trackfolio_app.cli.exits import REFUSED, Stop
from trackfolio_app.cli.options import FIELDS, flag_of

Json = dict[str, Any]

# Their fields are merged across files. Anything else, such as `holdings`, is replaced whole.
_SECTIONS = ("account", "constraints", "costs", "data", "objective", "schedule", "solver")
_UCITS_CAP = 0.1
_FOR_TABLES = ". Give a table about assets to --holdings, --account, --groups or the like."
_RISK_TABLES = ("exposures", "factor_covariance", "specific_variances")
# A flag that would do nothing without another.
_NEEDS = {
    "max_group": "groups",
    "max_active_group": "groups",
    "min_score": "scores",
    "max_score": "scores",
}


def build_request(flags: Json) -> Json:
    """The request, but for its dataset's id and what tables about assets give."""
    request: Json = {}
    for path in flags["specs"]:
        for name, value in read_spec(path).items():
            request[name] = request.get(name, {}) | value if name in _SECTIONS else value
    for name, field in FIELDS.items():
        if flags.get(name) not in (None, ()):
            section, _, key = field.rpartition(".")
            _set(request.setdefault(section, {}) if section else request, key, flags[name])
    if flags["ucits"]:
        has_issuers = bool(flags["issuers"] or request.get("issuers"))
        _add_ucits(request.setdefault("constraints", {}), has_issuers)
    return request


def check_complete(kind: str, request: Json, flags: Json) -> None:
    """Said here, in the words of the flags, and before a service is started."""
    _check_sources(request, flags)
    schedule = request.get("schedule", {} if kind == "backtest" else None)
    if kind != "solve" and schedule is not None and not schedule.keys() >= {"window", "step"}:
        raise Stop("Give --window and --step, or a `schedule` in a spec file.", REFUSED)
    if kind == "frontier" and "sweep" not in request:
        raise Stop(
            "Give --sweep, as in --sweep max_assets=5,10,20, or one in a spec file.", REFUSED
        )


def _check_sources(request: Json, flags: Json) -> None:
    tables = [name for name in _RISK_TABLES if flags[name]]
    if tables and (len(tables) < 3 or "periods_per_year" not in request.get("risk_model", {})):
        raise Stop(
            "A risk model needs --exposures, --factor-covariance, --specific-variances and "
            "--risk-periods, which is 1 if the variances are annual.",
            REFUSED,
        )
    if not flags["files"] and ("risk_model" not in request or request.get("data")):
        raise Stop("Give a FILE of prices or returns. Only a risk model can do without.", REFUSED)
    for name, needed in _NEEDS.items():
        if flags[name] is not None and not flags[needed]:
            raise Stop(f"{flag_of(name)} needs {flag_of(needed)}.", REFUSED)
    has_money = flags["account"] or "account" in request or "budget" in request.get("lots", {})
    for name in ("prices", "orders"):
        if flags.get(name) and not has_money:
            raise Stop(f"{flag_of(name)} needs --account, --cash or --budget.", REFUSED)


def read_spec(path: Path) -> Json:
    is_table = path.suffix.lower() in (".csv", ".tsv", ".xls", ".xlsx", ".parquet")
    try:
        content = path.read_bytes()
        text = content.decode(json.detect_encoding(content))
        if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
            spec = json.loads(text, object_pairs_hook=_without_repeats)
        else:
            spec = json.loads(json.dumps(tomllib.loads(text), default=_iso_date))
    except UnicodeError:
        hint = _FOR_TABLES if is_table else ". Save it as UTF-8."
        raise Stop(f"{path} is not Unicode text{hint}", REFUSED) from None
    except (ValueError, RecursionError) as fault:
        hint = _FOR_TABLES * is_table
        raise Stop(f"{path} cannot be read as JSON or TOML: {fault}{hint}", REFUSED) from None
    if not isinstance(spec, dict):
        raise Stop(f'{path} must hold an object, such as {{"constraints": {{}}}}.', REFUSED)
    if not text.strip():
        raise Stop(f"{path} is empty.", REFUSED)
    spec = {name: value for name, value in spec.items() if value is not None}
    for name in ("objective", "solver"):
        if isinstance(spec.get(name), str):
            spec[name] = {"type": spec[name]}
    for name in (*_SECTIONS, "lots", "risk_model"):
        if not isinstance(spec.get(name, {}), dict):
            raise Stop(f"In {path}, `{name}` must be an object.", REFUSED)
    if spec.get("data", {}).keys() & {"dataset_id", "returns", "prices"}:
        raise Stop(f"The data comes from FILE. In {path}, `data` may only narrow it.", REFUSED)
    return spec


def _set(section: Json, key: str, value: Any) -> None:
    """--exclude must not let a file's excluded assets back in, so repeatable flags add."""
    if isinstance(value, tuple):
        earlier = section.get(key) or []
        if earlier is True:
            # `no_buy` for every asset covers these too.
            return
        if not isinstance(earlier, list):
            raise Stop(f"In the spec file, `{key}` must be a list.", REFUSED)
        value = earlier + [each for each in value if each not in earlier]
    section[key] = value


def _without_repeats(pairs: list[tuple[str, Any]]) -> Json:
    for name, count in Counter(name for name, _ in pairs).most_common(1):
        if count > 1:
            raise ValueError(f"{name!r} is given {count} times")
    return dict(pairs)


def _iso_date(value: Any) -> str:
    if not isinstance(value, date):
        raise ValueError(f"{value} is a time with no date")
    return value.isoformat()


def _add_ucits(constraints: Json, has_issuers: bool) -> None:
    """It only ever tightens the mandate."""
    rule = {"threshold": 0.05, "limit": 0.4}
    fields = ["max_weight", "max_issuer_weight"] if has_issuers else ["max_weight"]
    caps = {field: constraints.get(field) for field in fields}
    are_plain = all(isinstance(cap, int | float | None) for cap in caps.values())
    if not are_plain or constraints.get("concentration") not in (None, rule):
        raise Stop(
            "--ucits cannot be joined with a `concentration` of your own, or with `max_weight` "
            "by name. State the whole rule in the spec file.",
            REFUSED,
        )
    for field, cap in caps.items():
        constraints[field] = _UCITS_CAP if cap is None else min(cap, _UCITS_CAP)
    constraints["concentration"] = rule
