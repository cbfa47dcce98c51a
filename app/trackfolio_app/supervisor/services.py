"""What `trackfolio serve`, `api` and `worker` do."""

import os
import signal
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

import structlog
from platformdirs import user_data_path

from trackfolio_app.supervisor.children import Child, python_command
from trackfolio_app.supervisor.http import listen, serve_api, url_of
from trackfolio_app.supervisor.keeper import Keeper
from trackfolio_app.supervisor.loop import StopRequests, Supervisor
from trackfolio_app.supervisor.valkey import embedded_store
from trackfolio_worker.logs import configure_logging
from trackfolio_worker.machine import ONE_THREAD_LIBRARIES, this_host
from trackfolio_worker.settings import Settings, SettingsError, load_settings
from trackfolio_worker.store.server import check_server

DEFAULT_WORKERS = 4

log = structlog.get_logger()


def run_everything(
    host: str,
    port: int,
    data_dir: Path | None,
    workers: int | None,
    on_listening: Callable[[str], None],
    stop_with_stdin: bool = False,
) -> None:
    settings = _prepare()
    settings.check_exposure(host)
    if data_dir is not None and settings.redis_url is not None:
        raise SettingsError(
            "--data-dir is for the embedded store, but TRACKFOLIO_REDIS_URL is set."
        )
    stop = StopRequests(stop_with_stdin)
    with ExitStack() as stack:
        if settings.redis_url is None:
            folder = data_dir or settings.data_dir or user_data_path("trackfolio")
            folder = folder.expanduser().resolve()
            store, url = stack.enter_context(embedded_store(folder, settings))
            # The folder's lock makes this name ours alone, so an earlier run's leases are
            # recognised, and released at once.
            group = "serve:"
            log.info("store_started", data_dir=str(folder))
        else:
            store, url, group = None, _checked_url(settings), _new_group()
        listener = stack.enter_context(listen(host, port))
        address, descriptor = url_of(listener), listener.fileno()
        command = python_command("trackfolio_app.supervisor.http", str(descriptor))
        api = Child("api", command, _environment(url), inherits=[descriptor])
        slots = _slots(settings, url, group, workers)
        on_listening(address)
        Supervisor(Keeper(settings, url, group, slots), slots, api, store).run(
            stop,
            settings.drain_seconds,
            on_warm=lambda: log.info("ready", url=address, docs=f"{address}/docs"),
        )


def run_workers(workers: int | None) -> None:
    settings = _prepare()
    stop, url, group = StopRequests(), _checked_url(settings), _new_group()
    slots = _slots(settings, url, group, workers)
    Supervisor(Keeper(settings, url, group, slots), slots).run(
        stop, settings.drain_seconds, on_warm=lambda: log.info("ready", workers=len(slots))
    )


def run_api(host: str, port: int, on_listening: Callable[[str], None]) -> None:
    settings = _prepare()
    settings.check_exposure(host)
    _checked_url(settings)
    os.environ.update(ONE_THREAD_LIBRARIES)
    # uvicorn raises the signal again once it has stopped; a clean stop should exit with 0.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with listen(host, port) as listener, suppress(KeyboardInterrupt):
        on_listening(url_of(listener))
        serve_api(settings, listener)


def _prepare() -> Settings:
    settings = load_settings()
    configure_logging(settings)
    return settings


def _checked_url(settings: Settings) -> str:
    url = settings.require_redis_url()
    check_server(url)
    return url


def _new_group() -> str:
    return f"{uuid.uuid4().hex[:12]}:"


def _slots(settings: Settings, url: str, group: str, asked: int | None) -> dict[str, Child]:
    cores = this_host(settings.cores).cores
    if asked is not None and asked > cores:
        log.warning("fewer_workers", asked=asked, workers=cores, reason="one core each at least")
    names = [f"{group}{number}" for number in range(min(asked or DEFAULT_WORKERS, cores))]
    return {
        name: Child(
            f"worker-{number}", python_command("trackfolio_worker", name), _environment(url)
        )
        for number, name in enumerate(names)
    }


def _environment(url: str) -> dict[str, str]:
    """Ours, less Celery's own variables, which would override the broker that we give it."""
    inherited = {name: text for name, text in os.environ.items() if not name.startswith("CELERY_")}
    return inherited | ONE_THREAD_LIBRARIES | {"TRACKFOLIO_REDIS_URL": url}
