"""Starts a service on the keys that an earlier release left in its store."""

import base64
from contextlib import contextmanager

import redis

from tests.support.service import running_service


@contextmanager
def restored_client(keys):
    with running_service() as service, service.client() as client:
        with redis.Redis.from_url(service.redis_url) as store, store.pipeline() as batch:
            for key, text in keys["string"].items():
                batch.set(key, text)
            for key, fields in keys["hash"].items():
                batch.hset(key, mapping=fields)
            for key, members in keys["set"].items():
                batch.sadd(key, *members)
            for key, scores in keys["zset"].items():
                batch.zadd(key, scores)
            for key, chunks in keys["list"].items():
                batch.rpush(key, *map(base64.b64decode, chunks))
            batch.execute()
        yield client
