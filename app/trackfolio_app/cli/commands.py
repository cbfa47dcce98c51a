"""The commands that take a file to a portfolio. Heavy imports wait until one runs."""

from pathlib import Path
from typing import Any

import click

from trackfolio_app.cli.exits import FAILED, REFUSED, Stop
from trackfolio_app.cli.options import HOLDOUT, ORDERS, OUTPUT, SCHEDULE, SWEEP, job_options
from trackfolio_worker.loading import loading_for_good

_EXIT_CODES = (
    "Exit codes: 0 done; 1 the job or the service failed; 2 the input was refused; "
    "3 no portfolio meets the mandate; 130 cancelled."
)


def _run(kind: str, flags: dict[str, Any]) -> None:
    with loading_for_good():
        from trackfolio_app.cli.runner import run_job

    run_job(kind, flags)


@click.command(epilog=_EXIT_CODES)
@job_options(HOLDOUT, ORDERS)
def solve(**flags: Any) -> None:
    """Find a portfolio for the prices or returns in FILE, or for a risk model.

    FILE is CSV, TSV, xlsx, xls, Parquet, .npy, JSON or OR-Library text; - is standard input.
    Several files, a folder or a zip are joined on their dates.
    Ctrl-C stops the search and keeps its best portfolio.
    """
    _run("solve", flags)


@click.command(epilog=_EXIT_CODES)
@job_options(*SCHEDULE)
def backtest(**flags: Any) -> None:
    """Refit on a moving window of FILE, and measure out of sample.

    It needs --window and --step, or a `schedule` in a spec file.
    """
    _run("backtest", flags)


@click.command(epilog=_EXIT_CODES)
@job_options(SWEEP, HOLDOUT, *SCHEDULE)
def frontier(**flags: Any) -> None:
    """Solve FILE for each value of one setting.

    It needs --sweep, or a `sweep` in a spec file. The last quarter of the data is held out, unless
    --holdout says otherwise, or --window and --step ask for a backtest of each point.
    """
    _run("frontier", flags)


@click.command()
@click.argument("file", type=OUTPUT, default="prices.csv")
@click.option("--assets", type=click.IntRange(1, 20_000), default=100, show_default=True)
@click.option("--periods", type=click.IntRange(2, 10_000), default=500, show_default=True)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
def sample(file: Path, assets: int, periods: int, seed: int) -> None:
    """Write synthetic daily prices to FILE (prices.csv).

    The benchmark is the column INDEX. A file with other contents is never overwritten.
    """
    from trackfolio_app.cli.sample import BENCHMARK, sample_csv

    content = sample_csv(assets, periods, seed)
    try:
        if file.is_file() and file.read_bytes() != content:
            raise Stop(f"{file} exists. Name another file, or remove it first.", REFUSED)
        file.write_bytes(content)
    except OSError as fault:
        raise Stop(f"{file} could not be written: {fault.strerror}.", FAILED) from None
    click.echo(
        f"Wrote {file}: synthetic prices of {assets} assets and their {BENCHMARK}.", err=True
    )


COMMANDS = [solve, backtest, frontier, sample]
