"""Add up what the pages of a Parquet file unpack to, before any is unpacked.

The footer states sizes too, but Arrow takes its memory by each page's own header, and it has no
call that reads those headers alone. They are structs in Thrift's compact protocol.
"""

from collections.abc import Iterator

_STOP, _TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY = range(9)
_STRUCT = 12
_UNPACKED_SIZE, _PACKED_SIZE, _DICTIONARY_HEADER = 2, 3, 7
_MAX_FIELDS = 64
# What Arrow holds for each entry of a dictionary, however little the page does.
_ENTRY_BYTES = 16


def page_sizes(data: bytes, start: int, length: int) -> Iterator[int]:
    """The unpacked size of each page of the column chunk at `start`."""
    reader = _Reader(data, start)
    while reader.position < start + length:
        header = reader.struct()
        unpacked, packed = header[_UNPACKED_SIZE], header[_PACKED_SIZE]
        entries = header.get(_DICTIONARY_HEADER, 0)
        if min(unpacked, packed, entries, start) < 0:
            raise ValueError("a page has a negative size")
        reader.position += packed
        yield max(unpacked, entries * _ENTRY_BYTES)


class _Reader:
    def __init__(self, data: bytes, position: int) -> None:
        self._data = data
        self.position = position

    def struct(self, depth: int = 0) -> dict[int, int]:
        """The integer fields of a struct by id. A struct in it stands for its own first field."""
        fields: dict[int, int] = {}
        field = 0
        for _ in range(_MAX_FIELDS):
            delta, kind = divmod(self._byte(), 16)
            if kind == _STOP:
                return fields
            field = field + delta if delta else self._integer()
            if field in fields:
                break
            if kind in (_I16, _I32, _I64):
                fields[field] = self._integer()
            elif kind == _STRUCT and depth < 4:
                fields[field] = self.struct(depth + 1).get(1, 0)
            elif kind == _BINARY:
                size = self._varint()
                self.position += size
            elif kind in (_TRUE, _FALSE, _BYTE, _DOUBLE):
                self.position += {_BYTE: 1, _DOUBLE: 8}.get(kind, 0)
            else:
                break
        raise ValueError("a page header cannot be read")

    def _byte(self) -> int:
        self.position += 1
        return self._data[self.position - 1]

    def _varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self._byte()
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
        raise ValueError("a page header cannot be read")

    def _integer(self) -> int:
        value = self._varint()
        return (value >> 1) ^ -(value & 1)
