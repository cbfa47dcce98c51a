import pytest

from tests.support.desk import Desk, Workers
from tests.support.service import RedisServer


@pytest.fixture(scope="session")
def bare_redis(tmp_path_factory):
    server = RedisServer(tmp_path_factory.mktemp("redis"), "--appendonly", "no").start()
    yield server
    server.stop()


@pytest.fixture
def desk_with(bare_redis, tmp_path):
    """Makes desks on an empty Redis that has no workers."""
    Desk(bare_redis.redis_url, tmp_path).redis.flushall()
    return lambda **settings: Desk(bare_redis.redis_url, tmp_path, **settings)


@pytest.fixture
def desk(desk_with):
    return desk_with()


@pytest.fixture
def workers(desk):
    return Workers(desk)
