"""The check at start that a Redis server can keep our promises."""

import redis
import structlog

from trackfolio_worker.settings import SettingsError
from trackfolio_worker.store.connection import Connection
from trackfolio_worker.store.errors import StoreUnavailable, StoreUnfit

log = structlog.get_logger()


def check_server(url: str) -> None:
    """Refuse a server that is unfit. One that is down or full is waited for, not refused.

    The same check comes before each new job, so a server that comes up later does not escape it.
    """
    try:
        connection = Connection(url)
        with connection.redis:
            connection.run("ready")
    except StoreUnfit as fault:
        raise SettingsError(str(fault)) from fault
    except StoreUnavailable as outage:
        log.warning("store_unavailable", reason=str(outage), detail=str(outage.__cause__))
    except (redis.RedisError, TypeError, ValueError) as error:
        raise SettingsError(f"TRACKFOLIO_REDIS_URL cannot be used: {error}") from error
