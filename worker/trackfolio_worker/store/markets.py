"""Markets and risk models in Redis: stored once by content, kept while a job or dataset uses them.

trackfolio/data/encoding.py gives their bytes. These are cut into chunks, so that no single command
holds Redis up.
"""

import threading
import uuid
from collections import OrderedDict
from collections.abc import Callable, Iterator
from typing import Any

from trackfolio import Market
from trackfolio.service import Decoder, Encoded, decode_market
from trackfolio_worker.store.connection import Connection
from trackfolio_worker.store.errors import NotFound, StoreUnavailable
from trackfolio_worker.store.records import check_format

CHUNK_BYTES = 4 * 2**20
CACHE_BYTES = 256 * 2**20
INLINE_BYTES = 256 * 2**10
"""A matrix up to this size goes with the record that uses it, which saves two round trips."""


class Markets:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._recent: OrderedDict[str, bytearray] = OrderedDict()
        self._lock = threading.Lock()

    def attach(self, encoded: Encoded, write: Callable[[str, bytes], Any]) -> Any:
        """Call `write(staging key, inline bytes)`, uploading the matrix if it asks for it.

        An upload goes to a key that expires, and the script behind `write` adopts it. So an
        upload that is cut short leaves nothing behind, and a refused request uploads nothing.
        """
        request_for_it = [b"no_market", encoded.digest.encode()]
        inline = b"".join(encoded.sections) if encoded.size <= INLINE_BYTES else b""
        reply = write("", inline)
        if reply != request_for_it:
            return reply
        staging = f"tf:upload:{uuid.uuid4().hex}"
        try:
            for position, chunk in enumerate(_chunks(encoded)):
                if not self._connection.run("upload", staging, position, bytes(chunk)):
                    break
            else:
                reply = write(staging, b"")
        finally:
            self._connection.call("UNLINK", staging)
        if reply == request_for_it:
            raise StoreUnavailable("The job store lost the upload. Send it again.")
        return reply

    def load(self, digest: str) -> Market:
        """The stored market. Its arrays are shared between callers, who must not write to them."""
        return decode_market(self.open(digest))

    def open(self, digest: str) -> Decoder:
        blob = Decoder(self._cached(digest))
        check_format(blob.header["format"])
        return blob

    def _cached(self, digest: str) -> bytearray:
        with self._lock:
            if digest in self._recent:
                self._recent.move_to_end(digest)
                return self._recent[digest]
        blob = self._download(f"tf:market:{digest}")
        with self._lock:
            self._recent[digest] = blob
            while len(self._recent) > 32 or sum(map(len, self._recent.values())) > CACHE_BYTES:
                self._recent.popitem(last=False)
        return blob

    def _download(self, key: str) -> bytearray:
        blob = bytearray()
        for position in range(max(1, self._connection.call("LLEN", key))):
            chunk = self._connection.call("LINDEX", key, position)
            if chunk is None:
                raise NotFound("The data has been deleted or has expired.")
            blob += chunk
        return blob


def _chunks(encoded: Encoded) -> Iterator[memoryview]:
    for section in encoded.sections:
        for start in range(0, len(section), CHUNK_BYTES):
            yield section[start : start + CHUNK_BYTES]
