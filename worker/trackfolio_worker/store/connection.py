"""The Redis client, the Lua scripts, and the one place where Redis errors become ours."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.commands.core import Script
from redis.retry import Retry

from trackfolio_worker.store.errors import StoreUnavailable

TIMEOUT = 3.0
"""Seconds of silence after which Redis counts as down."""

TICKET_QUEUE = "tf:tickets"
TICKET_TASK = "trackfolio.run_part"
CHANGES = "tf:changes"

CLIENT_OPTIONS: dict[str, Any] = {
    "socket_timeout": TIMEOUT,
    "socket_connect_timeout": TIMEOUT,
    "protocol": 2,
}
_REFUSALS = ("MISCONF", "BUSY", "READONLY", "MASTERDOWN", "NOREPLICAS")


class Connection:
    def __init__(self, url: str) -> None:
        self.url = url
        # No retries: a caller wants a quick refusal, and knows whether a repeat is safe.
        self.redis: Any = redis.Redis.from_url(
            url, retry=Retry(NoBackoff(), 0), max_connections=10_000, **CLIENT_OPTIONS
        )
        self._scripts: dict[str, Script] = {}

    def run(self, script: str, *args: str | bytes | float) -> Any:
        """Run lua/SCRIPT.lua, which Redis applies whole or not at all, even if it is killed."""
        if script not in self._scripts:
            self._scripts[script] = self.redis.register_script(_source(script))
        with translated_errors():
            return self._scripts[script](args=args)

    def call(self, *command: str | bytes | float) -> Any:
        with translated_errors():
            return self.redis.execute_command(*command)


@contextmanager
def translated_errors() -> Iterator[None]:
    try:
        yield
    except redis.AuthenticationError as error:
        raise StoreUnavailable("The job store refused this service's password.") from error
    except (redis.ConnectionError, redis.TimeoutError, OSError) as error:
        raise StoreUnavailable("The job store does not answer. Try again shortly.") from error
    except redis.ResponseError as error:
        if isinstance(error, redis.OutOfMemoryError) or str(error).startswith("OOM"):
            raise StoreUnavailable(
                "The job store is full. Delete jobs or datasets, or wait for jobs to expire."
            ) from error
        if isinstance(error, redis.ReadOnlyError) or str(error).startswith(_REFUSALS):
            raise StoreUnavailable("The job store takes no writes now. Try again soon.") from error
        raise


@cache
def _source(script: str) -> str:
    """A script with the shared helpers put in after its first line, which holds its flags."""
    folder = files("trackfolio_worker.store") / "lua"
    flags, body = (folder / f"{script}.lua").read_text("utf-8").split("\n", 1)
    return "\n".join([flags, (folder / "common.lua").read_text("utf-8"), body])
