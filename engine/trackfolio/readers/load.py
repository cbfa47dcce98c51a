"""The ways in: paths, the bytes of files, or a matrix that a program has labelled."""

from collections.abc import Sequence
from typing import Any

from pydantic import ValidationError

from trackfolio.data.errors import InputError
from trackfolio.data.market import Market
from trackfolio.readers.assemble import assemble
from trackfolio.readers.files import AnyPath, File, files_in, load, unpacked
from trackfolio.readers.formats import read_tables
from trackfolio.readers.limits import NO_LIMITS, Limits
from trackfolio.readers.options import ReadOptions
from trackfolio.readers.report import Reading, Summary
from trackfolio.readers.weights import read_weights


def read_market(
    *paths: AnyPath, benchmark_weights: AnyPath | None = None, **options: Any
) -> tuple[Market, Summary]:
    """The market in some files, folders or zip archives, and an account of how they were read.

    Several tables are joined on their dates. `benchmark_weights` is a file of the index's weights
    by date. The options are those of `ReadOptions`, such as `benchmark="SPX"`. Raises InputError.
    """
    chosen = checked_options(options)
    files = [load(file) for path in paths for file in files_in(path)]
    weights = None if benchmark_weights is None else load(benchmark_weights)
    return read_files(files, chosen, NO_LIMITS, weights)


def checked_options(options: dict[str, Any]) -> ReadOptions:
    try:
        return ReadOptions(**options)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"`{fault['loc'][0]}`: {fault['msg']}.", str(fault["loc"][0])) from None


def read_files(
    files: Sequence[File], options: ReadOptions, limits: Limits, weights: File | None = None
) -> tuple[Market, Summary]:
    """Raises InputError or TooLargeError, and nothing else."""
    if not files:
        raise InputError("There is no file to read.")
    reading = Reading(options, limits)
    sources = read_tables(unpacked(files, limits), reading)
    return assemble(sources, reading, weights and read_weights(weights, reading))
