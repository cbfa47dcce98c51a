"""The index tracking files of Beasley's OR-Library: N and T, then T + 1 prices for each series."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trackfolio.data.errors import InputError
from trackfolio.readers.cells import matching
from trackfolio.readers.names import quote
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Floats, Table, numbered_assets, row_labels

_OPENING = re.compile(r"\s*(?:[1-9]\d{0,8}\s+){2}(?:\d[\d.eE+-]*\s+){2}")
_NUMBER = r"^[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$"


def is_orlib(head: str) -> bool:
    """Two counts, then prices."""
    return _OPENING.match(head) is not None


def read_orlib(blocks: Iterable[str], reading: Reading) -> Table:
    parts = []
    count = 0
    widths: set[int] = set()
    for block in blocks:
        widths |= {len(line.split()) for line in block.split("\n", 20)[:20]} - {0}
        parts.append(_numbers(block))
        count += len(parts[-1])
        reading.limits.check_sheet(count // 2, 1)
    numbers = np.concatenate(parts)
    stated, length = int(numbers[0]), int(numbers[1]) + 1
    series, left_over = divmod(count - 2, length)
    if left_over or series - 1 < stated:
        raise InputError(
            f"The OR-Library header promises an index and {stated:,} assets with {length:,} prices "
            f"each, {(stated + 1) * length:,} in all, but the file holds {count - 2:,}."
            + " If it is a plain table, set `delimiter` to space."
            * (len(widths) == 1)
        )
    if series - 1 > stated:
        reading.tell(
            f"The header says {stated} assets but the file holds {series - 1}; all were read."
        )
    reading.limits.check_matrix(length, series)
    return Table(
        names=["Index", *numbered_assets(series - 1)],
        values=np.ascontiguousarray(numbers[2:].reshape(series, length).T),
        labels=row_labels(range(1, length + 1), "price"),
        benchmark=0,
        hint="prices",
        declared=True,
    )


def _numbers(block: str) -> Floats:
    words = pc.utf8_split_whitespace(pa.array([block])).values
    words = words.filter(pc.not_equal(words, ""))
    valid = matching(words, _NUMBER)
    if not valid.all():
        word = words[int(valid.argmin())].as_py()
        raise InputError(f"{quote(word)} in the OR-Library file is not a number.")
    return np.asarray(pc.cast(words, pa.float64()).to_numpy())
