"""`trackfolio serve` on a Redis as a cloud provides it: TLS, an ACL user, and one address that
leads to whichever of two servers is the primary."""

import re
import select
import socket
import socketserver
import subprocess
import threading
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import pytest

from tests.support.api import SMALL, problem
from tests.support.desk import Desk
from tests.support.scripted import WORKER_ENV
from tests.support.service import (
    ROOT,
    TRACKFOLIO,
    Program,
    RedisServer,
    environment,
    eventually,
    free_port,
)

MANUAL = (ROOT / "docs" / "guides" / "operations.md").read_text()
RIGHTS = re.search(r"ACL SETUSER trackfolio on >PASSWORD (.*)", MANUAL)[1].split()


class Relay(socketserver.BaseRequestHandler):
    """Joins a new connection to the primary of the moment, and leaves it there."""

    def handle(self):
        address = ("127.0.0.1", self.server.primary_port)
        with suppress(OSError), socket.create_connection(address) as upstream:
            other = {self.request: upstream, upstream: self.request}
            for end in other:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                for end in select.select(list(other), [], [])[0]:
                    if not (data := end.recv(65536)):
                        return
                    other[end].sendall(data)


def start_node(stack, folder, certificate):
    folder.mkdir()
    tls_port = free_port()
    options = ["--tls-port", tls_port, "--tls-auth-clients", "no", "--repl-diskless-sync-delay", 0]
    options += ["--tls-cert-file", certificate, "--tls-key-file", certificate.with_suffix(".key")]
    server = RedisServer(folder, *options, "--user", "trackfolio", "on", ">secret", *RIGHTS)
    stack.callback(server.start().kill)
    desk = Desk(server.redis_url.removesuffix("0") + "2", folder)
    return SimpleNamespace(port=server.port, tls_port=tls_port, desk=desk, admin=desk.redis)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("managed")
    certificate = folder / "store.pem"
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=store"
    paths = ["-out", certificate, "-keyout", certificate.with_suffix(".key")]
    subprocess.run([*make.split(), *paths], check=True, capture_output=True)
    with ExitStack() as stack:
        nodes = [start_node(stack, folder / name, certificate) for name in ("one", "two")]
        nodes[1].admin.replicaof("127.0.0.1", nodes[0].port)
        front = stack.enter_context(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay))
        front.daemon_threads, front.primary_port = True, nodes[0].tls_port
        threading.Thread(target=front.serve_forever, daemon=True).start()
        stack.callback(front.shutdown)
        url = (
            f"rediss://127.0.0.1:{front.server_address[1]}/2?username=trackfolio&password=secret"
            f"&ssl_ca_certs={certificate}"
        )
        settings = {"redis_url": f"{url}&ssl_check_hostname=false", "drain_seconds": 0}
        env = environment({**settings, "cache_dir": folder}, WORKER_ENV)
        command = [*TRACKFOLIO, "serve", "--port", free_port(), "--workers", 1]
        serve = Program(command, folder / "serve.log", env)
        stack.callback(serve.start().stop)
        serve.wait_until(serve.is_ready)
        client = stack.enter_context(serve.client())
        yield SimpleNamespace(serve=serve, client=client, nodes=nodes, front=front, strict_url=url)


def solves(site):
    reply = site.client.post("/v1/solve?wait=60", json=SMALL)
    assert reply.status_code == 200, reply.text
    return reply.json()["state"] == "succeeded"


def test_jobs_run_with_the_manuals_rights_and_options_in_the_url(site):
    assert solves(site)
    assert "secret" not in site.serve.log()


def test_a_certificate_for_another_name_is_given_as_the_cause(site, tmp_path):
    assert "certificate" in Desk(site.strict_url, tmp_path).store.readiness().refusal


def test_a_right_that_is_taken_away_holds_jobs_up_until_it_is_back(site):
    primary = site.nodes[0]
    running, script = primary.desk.started("hold")
    queued, _ = primary.desk.submit("pass")
    primary.admin.execute_command("ACL", "SETUSER", "trackfolio", "resetchannels")
    script.let_go()
    assert "&tf:*" in problem(site.client.get("/readyz"), 503, "unavailable")["detail"]
    eventually(lambda: site.serve.events("waiting_for_store"))
    primary.admin.execute_command("ACL", "SETUSER", "trackfolio", *RIGHTS)
    assert [primary.desk.final(job).attempts for job in (running, queued)] == [1, 1]
    assert solves(site)
    assert site.serve.events("worker_failed") == []


@pytest.mark.parametrize("serves_stale_data", ["yes", "no"], ids=["READONLY", "MASTERDOWN"])
def test_a_failover_that_leaves_connections_open_is_ridden_out(site, dead_port, serves_stale_data):
    old, new = site.nodes
    running, script = old.desk.started("hold")
    eventually(lambda: new.admin.hget(f"tf:job:{running}", "state") == b"running")
    new.admin.replicaof("NO", "ONE")
    site.front.primary_port = new.tls_port
    old.admin.config_set("replica-serve-stale-data", serves_stale_data)
    old.admin.replicaof("127.0.0.1", dead_port)  # it never finds its successor

    eventually(site.serve.is_ready, 10)
    script.let_go()
    assert solves(site)
    assert new.desk.final(running).state == "succeeded"
    assert len(script.starts()) == 1
    assert site.serve.events("request_failed") == site.serve.events("worker_stalled") == []

    old.admin.config_set("replica-serve-stale-data", "yes")
    old.admin.replicaof("127.0.0.1", new.port)
    site.nodes.reverse()
