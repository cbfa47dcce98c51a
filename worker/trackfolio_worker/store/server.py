"""Checks at start that a Redis server can keep our promises."""

import redis
import structlog

from trackfolio_worker.settings import SettingsError
from trackfolio_worker.store.connection import Connection

log = structlog.get_logger()


def check_server(url: str) -> None:
    """Refuse a server that is unfit. One that is not up yet is waited for, not refused."""
    try:
        with Connection(url).redis as client:
            info = client.info()
    except redis.AuthenticationError as error:
        raise SettingsError("Redis refused the password in TRACKFOLIO_REDIS_URL.") from error
    except (redis.ConnectionError, redis.TimeoutError) as error:
        log.warning("store_unavailable", reason=str(error))
        return
    except (redis.RedisError, TypeError, ValueError) as error:
        raise SettingsError(f"TRACKFOLIO_REDIS_URL cannot be used: {error}") from error
    if int(str(info["redis_version"]).split(".")[0]) < 7:
        raise SettingsError(f"Redis {info['redis_version']} is too old. Use Redis 7 or Valkey.")
    if info.get("cluster_enabled"):
        raise SettingsError("Redis Cluster is not supported. Use a single primary.")
    if info.get("maxmemory") and str(info.get("maxmemory_policy")).startswith("allkeys"):
        raise SettingsError(
            f"Redis has maxmemory-policy {info['maxmemory_policy']}, and would drop accepted jobs "
            "when it is full. Set it to noeviction."
        )
    if not info.get("aof_enabled"):
        log.warning("store_not_durable", reason="appendonly is off: a crash of Redis loses jobs")
