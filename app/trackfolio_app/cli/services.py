"""The commands that run the service. Their imports wait until they run, to keep --help quick."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from trackfolio_app.supervisor import LISTENING
from trackfolio_worker.loading import loading_for_good

host_option = click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    help="Address to listen on. Any but loopback needs TRACKFOLIO_API_KEYS.",
)
port_option = click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    help="Port to listen on; 0 picks a free one.",
)
workers_option = click.option(
    "--workers",
    type=click.IntRange(min=1),
    show_default="one a core, up to 4",
    help="How many jobs run at once. They share the cores, and never outnumber them.",
)


@click.command()
@host_option
@port_option
@click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    show_default="TRACKFOLIO_DATA_DIR, else your user data folder",
    help="Folder that keeps jobs and datasets.",
)
@workers_option
@click.option("--stop-with-stdin", is_flag=True, hidden=True)
def serve(
    host: str, port: int, data_dir: Path | None, workers: int | None, stop_with_stdin: bool
) -> None:
    """Run the whole service: store, workers and API."""
    with loading_for_good():
        from trackfolio_app.supervisor.services import run_everything

    with _plain_errors():
        run_everything(host, port, data_dir, workers, _announce, stop_with_stdin)


@click.command()
@host_option
@port_option
def api(host: str, port: int) -> None:
    """Run the API alone, against TRACKFOLIO_REDIS_URL."""
    from trackfolio_app.supervisor.services import run_api

    with _plain_errors():
        run_api(host, port, _announce)


@click.command()
@workers_option
def worker(workers: int | None) -> None:
    """Run workers alone, against TRACKFOLIO_REDIS_URL."""
    from trackfolio_app.supervisor.services import run_workers

    with _plain_errors():
        run_workers(workers)


def _announce(url: str) -> None:
    click.echo(f"{LISTENING}{url}")


@contextmanager
def _plain_errors() -> Iterator[None]:
    from trackfolio_app.supervisor.starts import StartFailed
    from trackfolio_worker.settings import SettingsError

    try:
        yield
    except (SettingsError, StartFailed) as error:
        raise click.ClickException(str(error)) from error


COMMANDS = [serve, api, worker]
