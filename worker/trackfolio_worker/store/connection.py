"""The Redis client, the Lua scripts, and the checks that come before a write."""

import time
from collections.abc import Callable
from functools import cache, partial
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode

import redis
import structlog
from redis.backoff import NoBackoff
from redis.commands.core import Script
from redis.retry import Retry

from trackfolio_worker.store.causes import check_info, is_from_replica, refusal_for
from trackfolio_worker.store.disk import DISK_FULL, has_room
from trackfolio_worker.store.errors import StoreUnavailable

TIMEOUT = 3.0
"""Seconds of silence after which Redis counts as down."""
RECHECK_SECONDS = 1.0
"""How long a server that was found fit is trusted. It may be replaced or reconfigured any time."""

TICKET_QUEUE = "tf:tickets"
TICKET_TASK = "trackfolio.run_part"
CHANGES = "tf:changes"
FOLDER_OPTION = "data_dir"
"""In the URL of the embedded store, it names the folder whose disk must have room."""

CLIENT_OPTIONS: dict[str, Any] = {
    "socket_timeout": TIMEOUT,
    "socket_connect_timeout": TIMEOUT,
    "protocol": 2,
}
# A URL that is shared with other programs may have these. They change the shape of replies.
_IGNORED_OPTIONS = ("decode_responses", "protocol")

# A script's first line says what it does.
_READS = "#!lua flags=no-writes"
_TAKES_NEW_WORK = "#!lua"

log = structlog.get_logger()


class Connection:
    def __init__(self, url: str) -> None:
        self.url, self._folder = _split(url)
        # No retries: a caller wants a quick refusal, and knows whether a repeat is safe.
        self.redis: Any = redis.Redis.from_url(
            self.url, retry=Retry(NoBackoff(), 0), max_connections=10_000, **CLIENT_OPTIONS
        )
        self.failovers = 0
        """How often the connections were dropped because they led to a replica."""
        self._scripts: dict[str, Script] = {}
        self._trusted_until = 0.0
        self._durable = True

    def run(self, script: str, *args: str | bytes | float) -> Any:
        """Run lua/SCRIPT.lua. No other command, and no crash, comes between its steps."""
        flags, source = _source(script)
        if flags != _READS:
            size = sum(len(arg) for arg in args if isinstance(arg, str | bytes))
            self._check_disk(size, new_work=flags == _TAKES_NEW_WORK)
        if flags == _TAKES_NEW_WORK:
            self._check_server()
        if script not in self._scripts:
            self._scripts[script] = self.redis.register_script(source)
        return self.send(partial(self._scripts[script], args=args))

    def call(self, *command: str | bytes | float) -> Any:
        return self.send(partial(self.redis.execute_command, *command))

    def send(self, request: Callable[[], Any]) -> Any:
        """Make a call on `self.redis`, with an outage raised as StoreUnavailable."""
        try:
            return self._send_to_primary(request)
        except (redis.RedisError, OSError) as error:
            refusal = refusal_for(error)
            if refusal is None:
                raise
            self._trusted_until = 0.0
            self._check_disk()
            raise refusal from error

    def _send_to_primary(self, request: Callable[[], Any]) -> Any:
        try:
            return request()
        except redis.ResponseError as error:
            if not is_from_replica(error):
                raise
        # After a failover, open connections still lead to the old primary, and new ones to its
        # successor. A replica refuses before it does anything, so the repeat is safe.
        self.redis.connection_pool.disconnect(inuse_connections=False)
        self.failovers += 1
        self._trusted_until = 0.0
        return request()

    def _check_disk(self, size: int = 0, new_work: bool = False) -> None:
        if self._folder is not None and not has_room(self._folder, size, new_work=new_work):
            raise StoreUnavailable(DISK_FULL)

    def _check_server(self) -> None:
        if time.monotonic() < self._trusted_until:
            return
        info = self.call("INFO")
        check_info(info)
        durable = bool(info.get("aof_enabled"))
        if self._durable and not durable:
            reason = "appendonly is off: a restart of Redis loses all since its last snapshot"
            log.warning("store_not_durable", reason=reason)
        self._durable = durable
        self._trusted_until = time.monotonic() + RECHECK_SECONDS


def _split(url: str) -> tuple[str, Path | None]:
    """The URL for redis-py, and the embedded store's folder."""
    address, _, query = url.partition("?")
    options = parse_qsl(query)
    folder = dict(options).get(FOLDER_OPTION)
    kept = [pair for pair in options if pair[0] not in (FOLDER_OPTION, *_IGNORED_OPTIONS)]
    if kept:
        address += f"?{urlencode(kept)}"
    return address, Path(folder) if folder else None


@cache
def _source(script: str) -> tuple[str, str]:
    """A script's first line, which holds its flags, and its text with the helpers put in."""
    folder = files("trackfolio_worker.store") / "lua"
    flags, body = (folder / f"{script}.lua").read_text("utf-8").split("\n", 1)
    names = ["common"] if flags == _READS else ["preflight", "common", "damage"]
    helpers = [(folder / f"{name}.lua").read_text("utf-8") for name in names]
    return flags, "\n".join([flags, *helpers, body])
