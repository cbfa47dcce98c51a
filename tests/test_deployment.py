"""The Dockerfile and the compose file: valid, and working when their commands run as processes.

No container engine is needed. Only what a container would isolate is replaced: host names, ports
and the paths of volumes.
"""

import json
import re
import shutil
import subprocess
import sys
import tomllib
from contextlib import ExitStack

import pytest
import redis
import yaml
from dockerfile_parse import DockerfileParser

from tests.support.scripted import MARKET
from tests.support.service import ROOT, TRACKFOLIO, Program, environment, free_port
from trackfolio.solvers.jit.cache import cache_folder

KEY = "0123456789abcdef01234567"
VARIABLES = {"REDIS_PASSWORD": "76543210fedcba98", "TRACKFOLIO_API_KEYS": f"desk:{KEY}"}
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
BODY = {"data": {"returns": MARKET.returns.tolist(), "benchmark": MARKET.benchmark.tolist()}}


class Image:
    """The Dockerfile's last stage, with this checkout standing in for what it installs."""

    def __init__(self, folder):
        with (ROOT / "Dockerfile").open("rb") as file:
            parser = DockerfileParser(fileobj=file, env_replace=False)
            self.steps = [(step["instruction"], step["value"]) for step in parser.structure]
            self.variables = dict(parser.envs)
        self.folder = folder
        self.ports = {"8000": str(free_port()), "6379": str(free_port())}

    def last(self, instruction):
        return [value for name, value in self.steps if name == instruction][-1]

    def local(self, text):
        text = re.sub(r"\$\{(\w+)(?::-(.*?)|:\?.*?)?\}", lambda m: VARIABLES.get(m[1], m[2]), text)
        text = re.sub(r"\b(8000|6379)\b", lambda match: self.ports[match[0]], text)
        text = text.replace("/var/lib/trackfolio", str(self.folder / "data"))
        text = text.replace("/var/cache/trackfolio", str(cache_folder()))
        return text.replace("@redis:", "@127.0.0.1:")

    def command(self, words):
        programs = {"trackfolio": TRACKFOLIO, "python": [sys.executable]}
        return [*programs.get(words[0], words[:1]), *map(self.local, words[1:])]

    def environment(self, given):
        values = {name: self.local(text) for name, text in (self.variables | given).items()}
        return environment({}, {name: text for name, text in values.items() if name != "PATH"})

    def container(self, name, arguments, given):
        command = self.command([*json.loads(self.last("ENTRYPOINT")), *arguments])
        return Program(command, self.folder / f"{name}.log", self.environment(given))

    def succeeds(self, words, given=None):
        options = {"env": self.environment(given or {}), "cwd": ROOT, "capture_output": True}
        return subprocess.run(self.command(words), **options).returncode == 0

    def is_healthy(self):
        return self.succeeds(json.loads(self.last("HEALTHCHECK").split("CMD", 1)[1]))


@pytest.fixture
def image(tmp_path):
    return Image(tmp_path)


def assert_solves_for_its_key_alone(api):
    with api.client() as client:
        assert client.post("/v1/solve", json=BODY).status_code == 401
        headers = {"Authorization": f"Bearer {KEY}"}
        reply = client.post("/v1/solve?wait=60", json=BODY, headers=headers)
    assert reply.json()["state"] == "succeeded"


def test_the_compose_file_meets_the_compose_specification():
    check = ["check_jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"]
    done = subprocess.run([sys.executable, "-m", *check], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_image_has_two_stages_no_root_and_all_that_the_build_needs(image):
    assert [name for name, _ in image.steps].count("FROM") == 2
    assert int(image.last("USER")) > 0
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    needed = {"pyproject.toml", "constraints.txt", project["project"]["readme"], *packages}
    sent = {line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line[0] == "!"}
    assert {path.split("/")[0] for path in needed} <= sent
    assert [path for path in needed if not (ROOT / path).exists()] == []


def test_the_image_serves_by_itself(image):
    assert image.succeeds(json.loads(image.last("RUN")))
    assert not image.is_healthy()
    keys = {"TRACKFOLIO_API_KEYS": VARIABLES["TRACKFOLIO_API_KEYS"]}
    container = image.container("serve", json.loads(image.last("CMD")), keys).start()
    try:
        container.wait_until(image.is_healthy)
        assert_solves_for_its_key_alone(container)
    finally:
        assert container.stop() == 0
    assert (image.folder / "data" / "appendonlydir").is_dir()


def test_the_image_without_keys_exits_and_says_what_to_set(image):
    container = image.container("serve", json.loads(image.last("CMD")), {}).start()
    assert container.process.wait(60) == 1
    assert "TRACKFOLIO_API_KEYS" in container.log()


def test_one_container_fills_the_volume_before_the_replicas_mount_it():
    filler, worker = SERVICES["kernels"], SERVICES["worker"]
    assert "deploy" not in filler
    assert worker["depends_on"]["kernels"]["condition"] == "service_completed_successfully"
    assert worker["volumes"] == [f"{volume}:nocopy" for volume in filler["volumes"]]


@pytest.mark.skipif(not shutil.which("redis-server"), reason="needs redis-server on the PATH")
def test_the_composed_services_solve_together(image):
    assert SERVICES["kernels"]["entrypoint"] == json.loads(image.last("RUN"))  # tested above
    with ExitStack() as stack:

        def start(program):
            stack.callback(program.start().stop)
            return program

        def container(name, service):
            return start(image.container(name, service["command"], service["environment"]))

        command = [*image.command(SERVICES["redis"]["command"]), "--bind", "127.0.0.1"]
        store = start(Program(command, image.folder / "redis.log", cwd=image.folder))
        probe = ["sh", "-c", SERVICES["redis"]["healthcheck"]["test"][1]]
        store.wait_until(lambda: image.succeeds(probe, SERVICES["redis"]["environment"]), 60)
        with pytest.raises(redis.AuthenticationError):
            redis.Redis("127.0.0.1", image.ports["6379"]).ping()

        api = container("api", SERVICES["api"])
        replicas = range(SERVICES["worker"]["deploy"]["replicas"])
        workers = [container(f"worker-{number}", SERVICES["worker"]) for number in replicas]
        api.wait_until(lambda: api.get("/readyz").json().get("workers") == len(workers))
        assert image.is_healthy()
        assert_solves_for_its_key_alone(api)
        for program in (api, *workers):
            assert program.stop() == 0
            assert program.events("store_not_durable") == []
            assert KEY not in program.log()
            assert VARIABLES["REDIS_PASSWORD"] not in program.log()
