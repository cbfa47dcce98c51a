"""What the store makes of a Redis that someone else has set up."""

import re
from importlib.resources import files
from urllib.parse import quote

import pytest
import redis
from celery import Celery

from tests.support.api import SMALL, app_client, problem
from tests.support.desk import Desk, Workers
from tests.support.service import RedisServer, free_port
from trackfolio_worker.celery_app import broker_options
from trackfolio_worker.settings import SettingsError
from trackfolio_worker.store import StoreUnavailable
from trackfolio_worker.store.server import check_server

EVERYTHING = "~* &* +@all"


@pytest.fixture
def start_redis(tmp_path):
    servers = []

    def make(*options):
        servers.append(RedisServer(tmp_path, *options))
        return servers[-1]

    yield make
    for server in servers:
        server.kill()


def grant(server, rules):
    """The URL of a user with these rights. Its open connections get them too."""
    with redis.Redis.from_url(server.redis_url) as admin:
        admin.execute_command("ACL", "SETUSER", "desk", "reset", "on", ">secret", *rules.split())
    return server.redis_url.replace("//", "//desk:secret@")


def causes(client):
    """What /readyz and a submission say, which must be the same."""
    replies = client.get("/readyz"), client.post("/v1/solve", json=SMALL)
    (detail,) = {problem(reply, 503, "unavailable")["detail"] for reply in replies}
    return detail


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ("~* +@all", "&tf:"),
        ("~* &tf:changes +@all", "&tf:"),
        (f"{EVERYTHING} -subscribe", "SUBSCRIBE"),
        (f"{EVERYTHING} -hincrby -brpop", "BRPOP, HINCRBY on"),
        (f"{EVERYTHING} -@scripting", "evalsha"),
        ("~tf:job:* &* +@all", "on the keys tf:"),
    ],
)
def test_a_missing_right_is_named_and_changes_nothing(bare_redis, desk, tmp_path, rules, words):
    limited = Desk(grant(bare_redis, EVERYTHING), tmp_path)
    workers = Workers(limited)
    running, _ = limited.submit("pass")
    claim = workers.take("a")
    queued, _ = limited.submit("pass")
    before = {key: desk.redis.dump(key) for key in desk.redis.scan_iter()}

    url = grant(bare_redis, rules)
    with pytest.raises(SettingsError, match=words):
        check_server(url)
    assert words in limited.store.readiness().refusal
    for step in (
        lambda: limited.submit("pass"),
        lambda: limited.cancel(queued),
        lambda: workers.take("b"),
        lambda: workers.report(claim, "result", "{}"),
        lambda: workers.release("a", claim.token, "worker_lost"),
        lambda: workers.tidy(True),
    ):
        with pytest.raises(StoreUnavailable, match=words):
            step()
    assert {key: desk.redis.dump(key) for key in desk.redis.scan_iter()} == before

    grant(bare_redis, EVERYTHING)
    assert workers.report(claim, "result", "{}") == desk.get(running).state == "succeeded"
    assert workers.take("b").job_id == queued


def test_a_server_whose_policy_cannot_be_read_is_refused(bare_redis):
    with pytest.raises(SettingsError, match="'info'"):
        check_server(grant(bare_redis, f"{EVERYTHING} -@dangerous"))


def test_the_check_of_rights_covers_every_command_of_the_scripts():
    sources = {
        path.name: path.read_text() for path in (files("trackfolio_worker.store") / "lua").iterdir()
    }
    used = set(re.findall(r"(?:call|try)\('([A-Z]+)'", "".join(sources.values())))
    checked = set(re.findall(r"([A-Z]+) = \d", sources["preflight.lua"]))
    assert used - checked == {"PUBLISH"}  # checked by its channels


def test_a_server_that_comes_up_later_is_checked_too(start_redis):
    server = start_redis("--maxmemory", "1gb", "--maxmemory-policy", "allkeys-lru")
    check_server(server.redis_url)
    with app_client(server) as client:
        assert "does not answer" in causes(client)
        server.start()
        assert "allkeys-lru" in causes(client)
        with redis.Redis.from_url(server.redis_url) as admin:
            assert admin.keys("tf:job:*") == []
            admin.config_set("maxmemory-policy", "noeviction")
        assert client.post("/v1/solve", json=SMALL).status_code == 202


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--replicaof 127.0.0.1 PORT", "read-only replica"),
        ("--min-replicas-to-write 1", "too few of its replicas"),
        ("--requirepass other", "password"),
        ("--cluster-enabled yes --cluster-port FREE", "Cluster"),
    ],
)
def test_a_server_that_takes_no_jobs_gives_its_own_cause(start_redis, dead_port, options, words):
    options = options.replace("PORT", str(dead_port)).replace("FREE", str(free_port()))
    server = start_redis(*options.split()).start()
    with app_client(server) as client:
        assert words in causes(client)
        assert client.get("/v1/jobs").status_code in (200, 503)


def test_a_replica_that_will_not_even_be_read_gives_a_503(start_redis, dead_port):
    server = start_redis("--replicaof", "127.0.0.1", dead_port, "--replica-serve-stale-data", "no")
    with app_client(server.start()) as client:
        assert "replica" in causes(client)
        for path in ("/v1/jobs", "/v1/jobs/abc", "/v1/datasets", "/metrics"):
            assert "lost its primary" in problem(client.get(path), 503)["detail"]


@pytest.mark.parametrize(
    "url",
    [
        "redis://127.0.0.1:{port}/3?password={secret}",
        "redis://:{secret}@127.0.0.1:{port}?db=3&decode_responses=true&protocol=3",
        "redis://127.0.0.1:{port}/3?username=default&password={secret}&client_name=desk",
        "unix://{socket}?db=3&password={secret}",
        "unix://default:{secret}@{socket}?db=3",
    ],
)
def test_celery_finds_the_ticket_however_the_url_is_written(start_redis, tmp_path_factory, url):
    secret, folder = "p@/ :?%2Fß#", tmp_path_factory.mktemp("s")
    server = start_redis("--requirepass", secret, "--unixsocket", folder / "s").start()
    url = url.format(port=server.port, secret=quote(secret, safe=""), socket=folder / "s")
    check_server(url)
    desk = Desk(url, folder)
    assert desk.get(desk.submit("pass")[0]).state == "queued"
    with Celery(set_as_current=False, **broker_options(url)).connection_for_read() as broker:
        assert broker.channel().client.llen("tf:tickets") == 1
