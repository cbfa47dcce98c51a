"""One job from start to end: service, upload, progress, Ctrl-C, output and exit code."""

import json
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import click

from trackfolio.readers.files import File
from trackfolio_app.cli import inputs, tables
from trackfolio_app.cli.display import Display
from trackfolio_app.cli.exits import CANCELLED, FAILED, NO_PORTFOLIO, REFUSED, Stop
from trackfolio_app.cli.remote import FINAL_STATES, Remote, with_flags
from trackfolio_app.cli.request import Json, build_request, check_complete
from trackfolio_app.supervisor.embedded import ServiceFailed, embedded_service

_REFRESH_SECONDS = 0.2
_DOWNLOADS = {"weights": "weights.csv", "orders": "orders.csv", "report": "report"}


def run_job(kind: str, flags: Json) -> None:
    request = build_request(flags)
    check_complete(kind, request, flags)
    paths = inputs.data_paths(flags)
    _check_outputs(flags, paths)
    display = Display()
    try:
        files = [inputs.read(path) for path in paths]
        weights = _take_weights_by_date(flags)
        with ExitStack() as stack:
            with display.bar:
                remote = stack.enter_context(closing(_connect(kind, flags["url"], display, stack)))
                display.show("Reading")
                dataset: Json = {}
                if flags["files"]:
                    options = inputs.upload_options(flags, request)
                    dataset = remote.upload_files(files, weights, options)
                _complete(request, dataset, flags, display)
                job = _follow(remote, kind, request, display)
            _deliver(remote, dataset, job, flags, display)
    except KeyboardInterrupt:
        raise Stop("Interrupted.", CANCELLED) from None
    except ServiceFailed as fault:
        raise Stop(str(fault), FAILED) from None


def _take_weights_by_date(flags: Json) -> File | None:
    """The file of --benchmark-weights, taken out of the flags if it belongs with the data."""
    if not flags["benchmark_weights"]:
        return None
    # Here and below, numpy and Arrow load only for a command that names a table.
    from trackfolio_app.cli.asset_files import goes_by_date

    if not goes_by_date(flags["benchmark_weights"], flags):
        return None
    if not flags["files"]:
        raise Stop("Index weights by date need a FILE of prices or returns.", REFUSED)
    file = inputs.read(flags["benchmark_weights"].path)
    flags["benchmark_weights"] = None
    return file


def _complete(request: Json, dataset: Json, flags: Json, display: Display) -> None:
    """Add the dataset, if there is one, and the tables about assets."""
    if dataset:
        request["data"] = request.get("data", {}) | {"dataset_id": dataset["id"]}
        for warning in [*map(with_flags, dataset["warnings"]), *tables.repairs(dataset)]:
            display.warn(warning)
    if inputs.tables_of(flags):
        from trackfolio_app.cli.asset_files import add_tables

        add_tables(request, flags, dataset.get("assets", []), display.warn)


def _check_outputs(flags: Json, data: list[Path]) -> None:
    """Before the solve, so that its result is not lost to a typing error."""
    taken = {path.resolve() for path in data} | inputs.other_paths(flags)
    for name in _DOWNLOADS:
        if (path := flags.get(name)) is None:
            continue
        if path.resolve() in taken:
            raise Stop(f"--{name} would overwrite {path}, which this command also uses.", REFUSED)
        if not path.exists() and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise Stop(f"--{name}: {path.parent} is not a folder that you can write to.", REFUSED)
        taken.add(path.resolve())


def _connect(kind: str, url: str | None, display: Display, stack: ExitStack) -> Remote:
    if url:
        return Remote(url, os.environ.get("TRACKFOLIO_API_KEY", "").strip())
    # One worker gives a lone solve every core, and starts sooner.
    workers = 1 if kind == "solve" else None
    return Remote(stack.enter_context(embedded_service(workers, display.starting)))


def _follow(remote: Remote, kind: str, request: Json, display: Display) -> Json:
    with _interruptions() as interrupted:
        job = remote.submit(kind, request)
        while job["state"] not in FINAL_STATES:
            display.follow(job)
            if interrupted() and not job["cancel_requested"]:
                job = remote.cancel(job)
                continue
            try:
                job = remote.read(job, _REFRESH_SECONDS)
            except Stop as stop:
                raise Stop(f"{stop.message} The job's id is {job['id']}.", FAILED) from None
    return job


@contextmanager
def _interruptions() -> Iterator[Callable[[], bool]]:
    """A first Ctrl-C or SIGTERM is only noted, for the job to be cancelled; a second one raises."""
    received: list[int] = []

    def note(number: int, frame: object) -> None:
        received.append(number)
        if len(received) > 1:
            raise KeyboardInterrupt

    before = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _deliver(remote: Remote, dataset: Json, job: Json, flags: Json, display: Display) -> None:
    result = job["result"] or {}
    found = tables.has_portfolio(job["kind"], result)
    for warning in result.get("warnings", []):
        display.warn(with_flags(warning) if warning in dataset.get("warnings", ()) else warning)
    # Files first: a closed pipe on standard output must not cost the weights.
    try:
        for name, route in _DOWNLOADS.items():
            if flags.get(name) and (found or (result and name == "report")):
                _write(flags[name], remote.download(job, route))
            elif flags.get(name):
                display.warn(f"{flags[name]} was not written, since there is no portfolio.")
    finally:
        if flags["as_json"]:
            click.echo(json.dumps(job, indent=2))
        elif found:
            tables.print_result(job["kind"], result, dataset)
    if job["state"] == "cancelled":
        raise Stop("Cancelled." + " This is what it had found." * found, CANCELLED)
    if job["state"] == "failed":
        raise Stop(job["error"]["message"], FAILED)
    if not found:
        raise Stop(tables.why_none(job["kind"], result), NO_PORTFOLIO)


def _write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as fault:
        raise Stop(f"{path} could not be written: {fault.strerror}.", FAILED) from None
