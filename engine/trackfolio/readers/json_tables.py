"""Tables in JSON other than the `data` object: records, rows, and the forms that pandas writes."""

import json
import re
from collections.abc import Iterable
from typing import Any

from trackfolio.data.errors import InputError
from trackfolio.readers.cells import Grid, plain_number
from trackfolio.readers.dates import is_date, is_date_number
from trackfolio.readers.limits import TooLargeError
from trackfolio.readers.names import quote
from trackfolio.readers.report import Reading
from trackfolio.readers.text import text_blocks

# These forms become Python objects, at up to thirty times their size as text.
MAX_CHARACTERS = 16 << 20

_MATRIX = re.compile(rb'"(?:returns|prices)"\s{0,99}:\s{0,99}\[')
_FORMS = (
    "The JSON is no table. Send the `data` object, with `returns` or `prices` as a list of rows; "
    "or a list of records; or an object of columns."
)


def data_object_text(data: bytes) -> bytes | None:
    """The file in UTF-8 if it is a JSON `data` object, which the API's own parser reads."""
    encoding = json.detect_encoding(data[:4])
    if not data[:4096].decode(encoding, "ignore").lstrip().startswith("{"):
        return None
    if not encoding.startswith("utf-8") and len(data) <= 4 * MAX_CHARACTERS:
        data = "".join(text_blocks(data, encoding)).encode()
    return data if _MATRIX.search(data, 0, MAX_CHARACTERS) else None


def is_data_object(text: str) -> bool:
    return text.lstrip().startswith("{") and bool(_MATRIX.search(text.encode(errors="replace")))


def json_text(blocks: Iterable[str]) -> str:
    text = ""
    for block in blocks:
        text += block
        if len(text) > MAX_CHARACTERS:
            raise TooLargeError(
                f"JSON of more than {MAX_CHARACTERS:,} characters must be the `data` object."
            )
    return text


def read_json_table(text: str, reading: Reading) -> tuple[Grid, bool]:
    """The table's cells, and whether its first row is sure to be the names."""
    names, rows = _table(_parse(text), reading)
    grid = Grid(reading.limits)
    grid.extend([(0, names)] if names else [])
    grid.extend((number, [_cell(value) for value in row]) for number, row in enumerate(rows, 1))
    return grid, bool(names)


def _parse(text: str) -> Any:
    decoder = json.JSONDecoder(object_pairs_hook=_object, parse_float=_number, parse_int=_number)
    try:
        value, end = decoder.raw_decode(text, len(text) - len(text.lstrip()))
        if not text[end:].strip():
            return value
        return [decoder.decode(line) for line in text.split("\n") if line.strip()]
    except json.JSONDecodeError as error:
        raise InputError(f"The file is not valid JSON: {error}.") from None
    except RecursionError:
        raise InputError("The JSON is nested too deeply to be a table.") from None


def _number(text: str) -> str:
    return plain_number(float(text))


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"The JSON repeats the key {quote(key)}. Give each name once.")
        found[key] = value
    return found


def _all(values: Iterable[Any], kind: type) -> bool:
    return all(isinstance(value, kind) for value in values)


def _table(value: Any, reading: Reading) -> tuple[list[str], Iterable[Iterable[Any]]]:
    if not value or not isinstance(value, list | dict):
        raise InputError(_FORMS)
    if isinstance(value, list):
        if _all(value, list):
            return [], _even(value)
        if _all(value, dict):
            keys = list(dict.fromkeys(key for record in value for key in record))
            reading.limits.check_sheet(len(value), len(keys))
            return [_cell(key) for key in keys], (map(record.get, keys) for record in value)
    elif value.keys() == {"columns", "index", "data"} and _all(value.values(), list):
        if _all(value["data"], list) and len(value["data"]) == len(value["index"]):
            rows = [[at, *row] for at, row in zip(value["index"], value["data"], strict=True)]
            names, *rows = _even([["", *value["columns"]], *rows])
            return [_cell(name) for name in names], rows
    elif _all(value.values(), list):
        return [_cell(key) for key in value], zip(*_even(list(value.values())), strict=True)
    elif _all(value.values(), dict):
        index = list(dict.fromkeys(at for column in value.values() for at in column))
        reading.limits.check_sheet(len(index), len(value))
        if is_date(key := next(iter(value))) or (len(key) >= 8 and is_date_number(key)):
            return ["", *map(_cell, index)], ([at, *map(value[at].get, index)] for at in value)
        columns = value.values()
        return ["", *map(_cell, value)], ([at, *(c.get(at) for c in columns)] for at in index)
    raise InputError(_FORMS)


def _even(lists: list[list[Any]]) -> list[list[Any]]:
    for number, values in enumerate(lists):
        if len(values) != len(lists[0]):
            raise InputError(
                f"List {number} of the JSON has {len(values)} values, and list 0 has "
                f"{len(lists[0])}. Mark a gap with null."
            )
    return lists


def _cell(value: Any) -> str:
    if isinstance(value, list | dict):
        raise InputError(_FORMS)
    return "null" if value is None else str(value).encode(errors="replace").decode()
