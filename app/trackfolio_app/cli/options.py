"""The flags that `solve`, `backtest` and `frontier` share."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from trackfolio.readers.options import ReadOptions

Decorator = Callable[[Any], Any]

READ_OPTIONS = tuple(ReadOptions.model_fields)
FIELDS: dict[str, str] = {}
"""The request's field that each flag sets, such as `constraints.max_assets`."""

INPUT = click.Path(exists=True, dir_okay=False, path_type=Path)
OUTPUT = click.Path(dir_okay=False, writable=True, path_type=Path)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def sets(field: str, kind: Any, about: str, name: str = "", **more: Any) -> Decorator:
    """A flag that sets one field of the request, over what a spec file says."""
    name = name or field.rpartition(".")[2]
    FIELDS[name] = field
    return click.option(flag_of(name), type=kind, help=about, **more)


def _count_or_share(text: str) -> float:
    with suppress(ValueError):
        return int(text) if text.isdecimal() else float(text)
    raise click.BadParameter("write a count such as 60, or a share such as 0.25")


def _sweep(text: str) -> dict[str, Any]:
    name, _, values = text.rpartition("=")
    with suppress(ValueError):
        numbers = [float(value) for value in values.split(",")]
        return {"parameter": name.strip().replace("-", "_") or "max_assets", "values": numbers}
    raise click.BadParameter("write it as max_assets=5,10,20")


def _read_options() -> list[Decorator]:
    """One flag for each option of the file readers, since their refusals name them."""
    flags = []
    for name, schema in ReadOptions.model_json_schema()["properties"].items():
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
    sets("objective.type", str, "absolute (default), rms, prospect, and so on.", "objective"),
    sets("objective.loss_aversion", float, "For the rms and prospect objectives."),
    sets("solver.type", str, "auto (default), milp, ga, and so on.", "solver"),
    sets("solver.time_limit", float, "Seconds for each solve; 10 by default."),
    sets("solver.seed", int, "Seeds every random choice."),
    sets("data.start", str, "Use the periods from this date, as 2024-01-31.", metavar="DATE"),
    sets("data.end", str, "Use the periods up to this date.", metavar="DATE"),
]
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
    sets("schedule.step", int, "How many periods each portfolio is held."),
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
    "The setting to vary and its values, as max_assets=5,10,20 or loss_aversion=1,1.5,2.",
    metavar="NAME=VALUES",
)


def job_options(*own: Decorator) -> Decorator:
    """FILE, a command's own flags, and the shared ones."""

    def decorate(command: Any) -> Any:
        benchmark, *reading = _read_options()
        file = click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True))
        for option in reversed([file, benchmark, *own, *_MODEL, *_OUTPUT, *reading]):
            command = option(command)
        return command

    return decorate
