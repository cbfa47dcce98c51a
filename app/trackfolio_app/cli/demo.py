"""`make run`: `trackfolio serve`, with a synthetic sample solved as soon as it is ready."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing, suppress

import click
import httpx

from trackfolio_app.cli import tables
from trackfolio_app.cli.display import Display
from trackfolio_app.cli.remote import FINAL_STATES, Remote
from trackfolio_app.cli.sample import BENCHMARK, sample_csv
from trackfolio_app.cli.services import port_option
from trackfolio_app.supervisor import LISTENING
from trackfolio_app.supervisor.children import python_command


@click.command()
@port_option
def demo(port: int) -> None:
    # The request log would bury the portfolio.
    environment = {"TRACKFOLIO_LOG_LEVEL": "warning", **os.environ}
    command = python_command("trackfolio_app", "serve", "--port", str(port), "--stop-with-stdin")
    for number in (signal.SIGINT, signal.SIGTERM):  # a script's background job ignores SIGINT
        signal.signal(number, signal.default_int_handler)
    with subprocess.Popen(
        command,
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as service:
        assert service.stdout is not None
        try:
            url = service.stdout.readline().removeprefix(LISTENING).strip()
            if url and _becomes_ready(url, service):
                _solve_sample(url)
                click.echo(f"\nSwagger UI: {url}/docs\nServing until Ctrl-C.")
            service.wait()
        except KeyboardInterrupt:
            click.echo("\nStopping.")
        finally:
            service.communicate()  # closes its input, which is the request to stop
    sys.exit(service.returncode)


def _becomes_ready(url: str, service: subprocess.Popen[str]) -> bool:
    click.echo(f"{LISTENING}{url}")
    display = Display()
    start = time.monotonic()
    with display.bar, httpx.Client(trust_env=False) as http:
        while service.poll() is None:
            with suppress(httpx.TransportError):
                if http.get(f"{url}/readyz").is_success:
                    return True
            display.starting(time.monotonic() - start)
            time.sleep(0.25)
    return False


def _solve_sample(url: str) -> None:
    click.echo("\nSample: tracking the index of a synthetic market with 10 of its 100 assets.")
    with closing(Remote(url, os.environ.get("TRACKFOLIO_API_KEY", "").strip())) as remote:
        dataset = remote.upload(sample_csv(), {"benchmark": BENCHMARK, "values": "prices"})
        request = {
            "data": {"dataset_id": dataset["id"]},
            "objective": {"type": "tracking_error"},
            "constraints": {"max_assets": 10},
            "holdout": 0.25,
            "solver": {"time_limit": 2},
        }
        job = remote.submit("solve", request)
        while job["state"] not in FINAL_STATES:
            job = remote.read(job, 30)
    if not tables.has_portfolio("solve", job["result"] or {}):
        raise click.ClickException(f"The sample found no portfolio: {job['error'] or job['state']}")
    tables.print_result("solve", job["result"], dataset)


if __name__ == "__main__":
    demo()
