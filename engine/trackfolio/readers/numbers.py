"""Numbers as people write them. One decimal mark holds for the whole file."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trackfolio.data.errors import InputError
from trackfolio.readers.cells import GAP_PATTERN, Cells, matching, row_blocks
from trackfolio.readers.names import quote
from trackfolio.readers.options import Decimal
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Flags, Floats, Indices, first_true

_COMMON_GAPS = pa.array(["", "NA", "N/A", "#N/A", "null", "NULL"])
# CRSP and SAS say with a letter why a value is missing. As a name, a letter is a ticker.
_GAP_OR_LETTER = GAP_PATTERN + r"|^(?:[A-EPST]|\.[A-Z_])$"
_TIDY = (
    (r"[\x{2212}\x{2013}]", "-"),
    (r"\pZ*[%\p{Sc}]\pZ*", ""),
    (r"^\((.*)\)$", r"-\1"),
    (r"^(.*\d)-$", r"-\1"),
    (r"[\pZ'\x{2019}]", " "),
)


def _pattern(mark: str, group: str) -> str:
    # Groups of two before the last three are the Indian lakh and crore.
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    if mark == ",":
        grouped = grouped.partition("|")[0]
    return rf"^[-+]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d{{1,4}})?$"


_PATTERNS: dict[Decimal, str] = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


class Numbers(NamedTuple):
    values: Floats
    percent: Flags
    """The cells that had a percent sign. Their values are fractions."""


def read_numbers(
    cells: Cells, rows: Indices, columns: Indices, names: list[str], reading: Reading
) -> Numbers:
    """The matrix of the given cells, NaN for gaps. Any other text is refused."""
    values = np.empty((len(rows), len(columns)))
    percent = np.zeros(values.shape, bool)
    written = []
    for place, column in enumerate(columns):
        stored = cells.stored_numbers(column)
        if stored is None:
            written.append(place)
        else:
            values[:, place] = stored if len(stored) == len(rows) else stored[rows]
    if not written:
        return Numbers(values, percent)
    targets = slice(None) if len(written) == len(columns) else np.array(written)
    decimal = reading.options.decimal or decimal_mark(cells, rows, columns[targets], reading)
    reading.detected.decimal = decimal
    for block in row_blocks(len(rows), len(written)):
        text = cells.take(rows[block], columns[targets])
        try:
            parsed, signs = _parse(text, decimal)
        except _NotANumberError as error:
            row, place = divmod(error.index, len(written))
            where = f"{quote(names[columns[written[place]]])} at {cells.place(rows[block][row])}"
            raise _refusal(text[error.index : error.index + 1], where, decimal, reading) from None
        values[block, targets] = parsed.reshape(-1, len(written))
        if signs is not None:
            percent[block, targets] = signs.reshape(-1, len(written))
    return Numbers(values, percent)


def percent_columns(numbers: Numbers, names: list[str], labels: list[str]) -> Flags | None:
    """The columns that are written with percent signs, if any is."""
    percent = numbers.percent.any(0)
    if not percent.any():
        return None
    bare = percent & ~numbers.percent & (np.abs(numbers.values) > 0)
    if bare.any():
        row, column = first_true(bare)
        raise InputError(
            f"{quote(names[column])} has percent signs, but none at {labels[row]}. "
            "Write the whole column one way."
        )
    return np.asarray(percent)


class _NotANumberError(Exception):
    def __init__(self, index: int) -> None:
        self.index = index


def _refusal(cell: pa.Array, where: str, decimal: Decimal, reading: Reading) -> InputError:
    problem = f"{quote(cell[0].as_py())} in column {where} is not a number"
    if matching(_tidy(cell), _PATTERNS["comma" if decimal == "point" else "point"])[0]:
        asked = ", which `decimal` asks for" if reading.options.decimal else ""
        message = f"{problem} with a decimal {decimal}{asked}. Use one mark throughout."
        return InputError(message, field="decimal")
    return InputError(f"{problem}. Correct it, or leave the cell empty to mark a gap.")


def _parse(text: pa.Array, decimal: Decimal) -> tuple[Floats, Flags | None]:
    text = pc.if_else(pc.is_in(text, _COMMON_GAPS), None, text)
    plain = text if decimal == "point" else pc.replace_substring(text, ",", ".")
    if decimal == "point" or not pc.any(pc.match_substring(text, ".")).as_py():
        with suppress(pa.ArrowInvalid):
            return _floats(plain), None
        with suppress(pa.ArrowInvalid):
            plain = pc.if_else(matching(plain, _GAP_OR_LETTER), None, plain)
            signs = matching(plain, "%$")
            return _floats(pc.if_else(signs, pc.replace_substring(plain, "%", "e-2"), plain)), signs
    return _parse_decorated(pc.if_else(matching(text, _GAP_OR_LETTER), None, text), decimal)


def _parse_decorated(text: pa.Array, decimal: Decimal) -> tuple[Floats, Flags | None]:
    """The slower way, for group separators, currency signs and accountants' negatives."""
    percent = matching(text, "%")
    bare = _tidy(text)
    valid = matching(bare, _PATTERNS[decimal]) & ~matching(text, r"\d.*[%\p{Sc}].*\d|%.*%")
    invalid = ~valid & text.is_valid().to_numpy(zero_copy_only=False)
    if invalid.any():
        raise _NotANumberError(int(invalid.argmax()))
    bare = pc.replace_substring_regex(bare, "[ ,]" if decimal == "point" else "[ .]", "")
    bare = pc.replace_substring(bare, ",", ".")
    if not percent.any():
        return _floats(bare), None
    return _floats(pc.if_else(percent, _hundredths(bare), bare)), percent


def _hundredths(text: pa.Array) -> pa.Array:
    """Moving the point in the text gives the very float of 0.0123, which 1.23 / 100 does not."""
    parts = pc.extract_regex(text, r"^(?P<digits>[^eE]*)[eE]?\+?(?P<power>.*)$")
    power = pc.cast(pc.if_else(pc.equal(parts.field(1), ""), "0", parts.field(1)), pa.int64())
    moved = pc.cast(pc.subtract(power, 2), pa.string())
    return pc.if_else(
        text.is_valid(), pc.binary_join_element_wise(parts.field(0), moved, "e"), None
    )


def _floats(text: pa.Array) -> Floats:
    # A cast that fails is slow for each bad cell, so try it on a few first.
    pc.cast(text[:64], pa.float64())
    return np.asarray(pc.cast(text, pa.float64()).to_numpy(zero_copy_only=False))


def _tidy(text: pa.Array) -> pa.Array:
    for pattern, replacement in _TIDY:
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def decimal_mark(cells: Cells, rows: Indices, columns: Indices, reading: Reading) -> Decimal:
    """The mark that the first cells to show one use. 1,234 and 1.234 show none."""
    unsure: dict[Decimal, str] = {}
    whole_numbers = False
    for block in [slice(max(2000 // len(columns), 1)), *row_blocks(len(rows), len(columns))]:
        text = _tidy(cells.take(rows[block], columns))
        point, comma = (matching(text, pattern) for pattern in _PATTERNS.values())
        if (point != comma).any():
            return "point" if point.sum() >= comma.sum() else "comma"
        whole_numbers |= bool(matching(text, r"^[-+]?0*[1-9]\d*$").any())
        for mark, pattern in zip(_PATTERNS, (r"\.", ","), strict=True):
            if (marked := point & matching(text, pattern)).any():
                row, cell = int(marked.argmax()) // len(columns), text[marked.argmax()].as_py()
                unsure.setdefault(mark, f"{quote(cell)} at {cells.place(rows[block][row])}")
    if not unsure or (reading.detected.delimiter == "comma" and "comma" not in unsure):
        return "point"
    # Where every number has the mark, the other reading only scales them all by a thousand.
    if len(unsure) == 1 and not whole_numbers:
        return next(iter(unsure))
    raise InputError(
        f"{next(iter(unsure.values()))} may have a decimal mark or a thousands separator, and no "
        "other number shows which. Set `decimal` to point or comma.",
        field="decimal",
    )
