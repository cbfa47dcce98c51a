import pytest

from tests.support.service import RedisServer


@pytest.fixture(scope="module")
def client(service):
    with service.client() as http:
        yield http


@pytest.fixture
def idle_redis(tmp_path):
    """A store that no worker reads, so jobs stay queued."""
    server = RedisServer(tmp_path).start()
    yield server
    server.stop()
