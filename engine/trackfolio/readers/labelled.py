"""A matrix that a program has labelled: the JSON `data` object, or an .npy file with its labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from trackfolio.data.errors import InputError
from trackfolio.data.fields import Name, Number
from trackfolio.data.index_weights import FIELD, tabulate
from trackfolio.data.market import ReturnType
from trackfolio.readers.dates import read_dates
from trackfolio.readers.report import Reading
from trackfolio.readers.table import Floats, Source, Table, numbered_assets, row_labels


class Labels(BaseModel):
    """What may stand beside a matrix. The benchmark may have gaps."""

    model_config = ConfigDict(extra="forbid")

    assets: list[Name] | None = None
    dates: list[str] | None = None
    benchmark: list[Number | None] | None = None


class _DataObject(Labels):
    returns: list[list[Number | None]] | None = None
    prices: list[list[Number | None]] | None = None
    return_type: ReturnType | None = None


def read_data_object(text: str, reading: Reading) -> Source:
    """The API has a faster parser of its own, for a body that is this object alone."""
    try:
        given = _DataObject.model_validate_json(text)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))[:200]
        raise InputError(f"The JSON `data` object is wrong at {place!r}: {fault['msg']}.") from None
    rows = given.returns or given.prices or []
    if (given.returns and given.prices) or len({len(row) for row in rows}) != 1:
        raise InputError("Give either `returns` or `prices`, as rows of one length.")
    state(reading, values="returns" if given.returns else "prices", return_type=given.return_type)
    return read_matrix(np.array(rows, float), given, reading)


def state(reading: Reading, **stated: Any) -> None:
    """Take as options what the data says of itself."""
    stated = {name: value for name, value in stated.items() if value is not None}
    for name, value in stated.items():
        if getattr(reading.options, name) not in (None, value):
            raise InputError(f"The body says {value}, and `{name}` says otherwise.", field=name)
    reading.options = reading.options.model_copy(update=stated)


def read_matrix(matrix: Floats, given: Labels, reading: Reading) -> Source:
    """The table of a labelled matrix. Its values are taken as they are."""
    if not matrix.size:
        raise InputError("The data needs at least one row, with a value for each asset.")
    rows, columns = matrix.shape
    _check_length("assets", given.assets, columns, "column")
    _check_length("dates", given.dates, rows, "row")
    _check_length("benchmark", given.benchmark, rows, "row")
    names = numbered_assets(columns) if given.assets is None else given.assets
    if given.dates is None:
        labels = row_labels(range(rows))
    else:
        labels = read_dates(given.dates, lambda row: f"dates[{row}]", reading)
    if given.benchmark is not None:
        matrix = np.column_stack([np.array(given.benchmark, float), matrix])
        names = ["benchmark", *names]
    benchmark = None if given.benchmark is None else 0
    table = Table(names, matrix, labels, given.dates is not None, benchmark, declared=True)
    return Source(table, reading)


def inline_weights(given: dict[str, dict[str, float]] | list[list[float]], table: Table) -> Table:
    """The `benchmark_weights` of a `data` object whose matrix is `table`."""
    if isinstance(given, dict):
        dates, names, values = tabulate(given)
        return Table(names, values, dates, dated=True)
    names = table.names[table.benchmark is not None :]
    if len(given) != len(table.labels) or any(len(row) != len(names) for row in given):
        raise InputError("`benchmark_weights` needs a weight for each row and asset.", FIELD)
    weights = Table(names, np.array(given, float), table.labels, table.dated)
    return weights.rows(np.argsort(table.labels, kind="stable"))


def _check_length(field: str, given: Sequence[Any] | None, size: int, each: str) -> None:
    if given is not None and len(given) != size:
        raise InputError(
            f"`{field}` has {len(given):,} values, but the matrix has {size:,} {each}s.", field
        )
