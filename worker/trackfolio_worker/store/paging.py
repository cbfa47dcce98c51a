"""Cursor paging, newest first. A cursor stays valid while entries come and go."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

from trackfolio_worker.store.connection import Connection
from trackfolio_worker.store.errors import InvalidCursor, NotFound
from trackfolio_worker.store.records import Item, Page

BATCH = 200


def page(
    connection: Connection,
    index: str,
    read: Callable[[str], Item | None],
    cursor: str | None,
    limit: int,
) -> Page[Item]:
    """Up to `limit` entries of a sorted set. `read` gives an id's record, or None to skip it."""
    if cursor is not None and not re.fullmatch(r"[0-9]{1,15}", cursor):
        raise InvalidCursor("The cursor is not valid. Pass `next_cursor` as a list returned it.")
    found = list(islice(_entries(connection, index, read, cursor), limit + 1))
    more = len(found) > limit
    return Page([item for item, _ in found[:limit]], found[limit - 1][1] if more else None)


def _entries(
    connection: Connection, index: str, read: Callable[[str], Item | None], cursor: str | None
) -> Iterator[tuple[Item, str]]:
    while True:
        below = "+inf" if cursor is None else f"({cursor}"
        ask = partial(connection.redis.zrevrangebyscore, index, below, 0, 0, BATCH, withscores=True)
        batch = connection.send(ask)
        for member, score in batch:
            cursor = str(int(score))
            try:
                item = read(member.decode())
            except NotFound:
                continue
            if item is not None:
                yield item, cursor
        if len(batch) < BATCH:
            return
