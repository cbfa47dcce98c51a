"""The flags that `solve`, `backtest` and `frontier` share."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from trackfolio.readers.options import ReadOptions

Decorator = Callable[[Any], Any]

# --start and --end belong to the request, and reach the reader from there.
READ_OPTIONS = tuple(name for name in ReadOptions.model_fields if name not in ("start", "end"))
FIELDS: dict[str, str] = {}
"""The request's field that each flag sets, such as `constraints.max_assets`."""
TABLES: list[str] = []
"""The flags that name a table about assets."""

INPUT = click.Path(exists=True, dir_okay=False, path_type=Path)
OUTPUT = click.Path(dir_okay=False, writable=True, path_type=Path)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def sets(field: str, kind: Any, about: str, name: str = "", **more: Any) -> Decorator:
    """A flag that sets one field of the request, over what a spec file says."""
    name = name or field.rpartition(".")[2]
    FIELDS[name] = field
    return click.option(flag_of(name), type=kind, help=about, **more)


@dataclass(frozen=True)
class TableFile:
    path: Path
    column: str | None = None


def _table_file(text: str) -> TableFile:
    path, _, column = text.rpartition(":")
    if path and not Path(text).exists():
        return TableFile(INPUT(path), column)
    return TableFile(INPUT(text))


def table(name: str, about: str, metavar: str = "FILE[:COLUMN]", **more: Any) -> Decorator:
    """A flag that names a file with a row for each asset, and perhaps the column to take."""
    TABLES.append(name)
    return click.option(flag_of(name), type=_table_file, help=about, metavar=metavar, **more)


def switch(field: str, about: str, name: str = "") -> Decorator:
    """A flag that sets a field to true, and otherwise leaves it to a spec file."""
    return sets(field, bool, about, name, is_flag=True, default=None)


def _factor_limit(text: str) -> dict[str, Any]:
    name, _, limits = text.rpartition("=")
    with suppress(ValueError):
        sides = zip(("min", "max"), limits.split(","), strict=True)
        return {"name": name} | {side: float(limit) for side, limit in sides if limit}
    raise click.BadParameter("write it as size=-0.05,0.05, with either side left empty for none")


def _count_or_share(text: str) -> float:
    with suppress(ValueError):
        return int(text) if text.isdecimal() else float(text)
    raise click.BadParameter("write a count such as 60, or a share such as 0.25")


def _step(text: str) -> int | str:
    if text in ("week", "month", "quarter"):
        return text
    with suppress(ValueError):
        return int(text)
    raise click.BadParameter("write a count such as 21, or week, month or quarter")


def _sweep(text: str) -> dict[str, Any]:
    name, _, values = text.rpartition("=")
    with suppress(ValueError):
        numbers = [float(value) for value in values.split(",")]
        if name.startswith("limit:"):
            return {"parameter": "limit", "name": name.removeprefix("limit:"), "values": numbers}
        return {"parameter": name.strip().replace("-", "_") or "max_assets", "values": numbers}
    raise click.BadParameter("write it as max_assets=5,10,20")


def _read_options() -> list[Decorator]:
    """One flag for each option of the file readers, since their refusals name them."""
    flags = []
    for name, schema in ReadOptions.model_json_schema()["properties"].items():
        if name not in READ_OPTIONS:
            continue
        value = schema.get("anyOf", [schema])[0]
        plain = int if value["type"] == "integer" else str
        kind = click.Choice(value["enum"]) if "enum" in value else plain
        flags.append(click.option(flag_of(name), type=kind, help=schema["description"]))
    return flags


_MODEL = [
    click.option(
        "--spec",
        "specs",
        type=INPUT,
        multiple=True,
        help="A JSON or TOML file with any fields of the request. Later files, then flags, win.",
    ),
    sets("constraints.max_assets", int, "Hold at most this many assets."),
    sets("constraints.min_assets", int, "Hold at least this many assets."),
    sets("constraints.min_weight", float, "The least weight of a held asset; 0.01 is 1%."),
    sets("constraints.max_weight", float, "The greatest weight of an asset."),
    sets("constraints.max_turnover", float, "The most that buys plus sells may come to."),
    sets("constraints.include", str, "Hold this asset. Repeatable.", multiple=True),
    sets("constraints.exclude", str, "Do not hold this asset. Repeatable.", multiple=True),
    click.option("--ucits", is_flag=True, help="Keep to UCITS 5/10/40."),
    sets("costs.proportional", float, "The cost of trading; 0.001 is 10 basis points.", "cost"),
    sets(
        "objective.type",
        str,
        "tracking_error, absolute, score, utility, prospect, and so on.",
        "objective",
    ),
    sets("objective.loss_aversion", float, "For the rms and prospect objectives."),
    sets("objective.sense", click.Choice(["min", "max"]), "For the score objective."),
    sets("objective.risk_aversion", float, "For the utility objective."),
    sets("periods_per_year", float, "For annual figures, where the dates do not show it."),
    sets("solver.type", str, "auto (default), milp, ga, and so on.", "solver"),
    sets("solver.time_limit", float, "Seconds for each solve; 10 by default."),
    sets("solver.seed", int, "Seeds every random choice."),
    sets("solver.gap", float, "Stop once the portfolio is proved this near the best; 0.01 is 1%."),
    switch("solver.repeatable", "Solve so that the result can be replayed exactly."),
    sets("data.start", str, "Use the periods from this date, as 2024-01-31.", metavar="DATE"),
    sets("data.end", str, "Use the periods up to this date.", metavar="DATE"),
]
_FUND = [
    table("holdings", "Today's weights, such as a fund's holdings download."),
    table("account", "Today's shares, with their prices and any line of cash."),
    sets("account.cash", float, "The account's cash, in place of its file's."),
    sets("account.cash_flow", float, "Money that comes in today; negative for a withdrawal."),
    table("prices", "The price of a share, for --account or --budget."),
    sets("lots.budget", float, "Buy whole shares with this much, where there is no account."),
    sets(
        "lots.lot_sizes",
        int,
        "Hold whole lots of this many shares; 1 for whole shares.",
        "lot_size",
    ),
    table("benchmark_weights", "The index's weights: today's, or a table of them by date."),
    table("exposures", "A risk model's exposures: assets by factors.", "FILE"),
    table("factor_covariance", "Its covariance: factors by factors.", "FILE"),
    table("specific_variances", "Its specific variance of each asset."),
    sets(
        "risk_model.periods_per_year",
        float,
        "How many of the risk model's periods make a year: 1 if its variances are annual.",
        "risk_periods",
    ),
    sets("constraints.max_tracking_error", float, "The greatest annual tracking error."),
    sets("constraints.max_active_weight", float, "The most that a weight may be off the index's."),
    sets("constraints.max_weight_multiple", float, "The greatest weight, in times the index's."),
    sets(
        "constraints.factors",
        _factor_limit,
        "Limits on an active exposure, as size=-0.05,0.05. Repeatable.",
        "factor",
        multiple=True,
        metavar="NAME=MIN,MAX",
    ),
    table("groups", "Each asset's sector, country or other group. Repeatable.", multiple=True),
    click.option("--max-group", type=float, help="The greatest weight of each group."),
    click.option("--max-active-group", type=float, help="The most that each may be off the index."),
    table("issuers", "Each asset's issuer, for --ucits and --max-issuer-weight."),
    sets("constraints.max_issuer_weight", float, "The greatest weight of an issuer."),
    table("scores", "A figure for each asset, for --objective score or the next two flags."),
    click.option("--min-score", type=float, help="The least score of the portfolio."),
    click.option("--max-score", type=float, help="The greatest score of the portfolio."),
    table("expected_returns", "Annual expected returns, for the utility objective."),
    sets("constraints.max_trades", int, "Trade at most this many assets."),
    sets("constraints.min_trade", float, "The least size of a trade."),
    sets("constraints.max_trade", float, "The greatest size of a trade."),
    sets("constraints.no_buy", str, "Do not buy this asset. Repeatable.", multiple=True),
    sets("constraints.no_sell", str, "Do not sell this asset. Repeatable.", multiple=True),
    switch("constraints.no_sell", "Sell nothing.", "buy_only"),
    switch("constraints.no_buy", "Buy nothing.", "sell_only"),
    sets("constraints.cash_reserve", float, "The share that stays in cash."),
    switch("constraints.allow_short", "Allow negative weights."),
    sets("constraints.max_gross", float, "The most that longs plus shorts may come to."),
    sets("costs.fixed", float, "The cost of each trade, as a share of the whole.", "fixed_cost"),
    sets("costs.buy", float, "The rate on purchases, on top of --cost.", "buy_cost"),
    sets("costs.sell", float, "The rate on sales, on top of --cost.", "sell_cost"),
    sets("costs.max_cost", float, "The most that all trades may cost."),
    sets(
        "unknown_names",
        click.Choice(["refuse", "ignore"]),
        "Whether lists such as --exclude may name assets outside the universe.",
    ),
]
ORDERS = click.option("--orders", type=OUTPUT, help="Write the orders to this CSV file.")
_OUTPUT = [
    click.option("--json", "as_json", is_flag=True, help="Print the job as the API gives it."),
    click.option("--weights", type=OUTPUT, help="Write the weights to this CSV file."),
    click.option("--report", type=OUTPUT, help="Write the report to this HTML file."),
    click.option(
        "--url",
        envvar="TRACKFOLIO_URL",
        show_envvar=True,
        help="The service to use, with its key in TRACKFOLIO_API_KEY. Without it, a private "
        "service is started for this run.",
    ),
]


HOLDOUT = sets(
    "holdout",
    _count_or_share,
    "Keep the last periods out of the fit, and report on them: a count, or a share below 1.",
    metavar="NUMBER",
)
SCHEDULE = [
    sets("schedule.window", int, "How many periods each fit sees."),
    sets(
        "schedule.step",
        _step,
        "How many periods each portfolio is held; or week, month or quarter, to trade at its end.",
        metavar="STEP",
    ),
    sets("schedule.lag", int, "How many periods pass between the end of a fit and its trade."),
    sets("schedule.threshold", float, "Trade only when the forecast tracking error is above this."),
    sets(
        "schedule.type",
        click.Choice(["rolling", "expanding"]),
        "Whether a window drops its oldest periods (the default) or keeps them.",
        "schedule",
    ),
]
SWEEP = sets(
    "sweep",
    _sweep,
    "The setting to vary and its values, as max_assets=5,10,20 or loss_aversion=1,1.5,2; "
    "limit:carbon=100,150 for a group or a score.",
    metavar="NAME=VALUES",
)


def job_options(*own: Decorator) -> Decorator:
    """The FILEs, a command's own flags, and the shared ones."""

    def decorate(command: Any) -> Any:
        benchmark, *reading = _read_options()
        paths = click.Path(exists=True, allow_dash=True)
        files = click.argument("files", nargs=-1, type=paths, metavar="[FILE]...")
        for option in reversed([files, benchmark, *own, *_MODEL, *_FUND, *_OUTPUT, *reading]):
            command = option(command)
        return command

    return decorate
