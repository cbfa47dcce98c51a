"""What the SDK's `upload` does, in this process."""

import warnings
from typing import Any

from trackfolio.data.frames import DataWarning
from trackfolio.data.market import Market
from trackfolio.data.matrix import Matrix, build_matrix
from trackfolio.notebook.files import named_files, weights_file
from trackfolio.notebook.intake import as_array, validated
from trackfolio.readers.assemble import assemble
from trackfolio.readers.files import File
from trackfolio.readers.labelled import Labels, read_matrix
from trackfolio.readers.limits import NO_LIMITS
from trackfolio.readers.load import checked_options, read_files
from trackfolio.readers.options import ReadOptions
from trackfolio.readers.report import Reading, Summary
from trackfolio.readers.weights import read_weights


def load_market(
    source: Any, benchmark: Any = None, *, benchmark_weights: Any = None, **options: Any
) -> Market:
    """Read files, or repair the gaps of a matrix, as the service does on upload.

        market = load_market("prices.csv", "SPX", missing="carry_forward")

    `source` is a file (a path, bytes or an open file), a folder, a list of files, a dict of files
    by name, or a matrix as for `track`. `benchmark_weights` is a file, or a frame of dates by
    assets. Other keywords are the reader's options. Its warnings are raised as DataWarning.
    """
    given = {name: value for name, value in options.items() if value is not None}
    assets = given.pop("assets", None)
    dates = given.pop("dates", None)
    weights = None if benchmark_weights is None else File(*weights_file(benchmark_weights))
    if files := [File(*file) for file in named_files(source, benchmark, assets, dates)]:
        chosen = checked_options(given | {"benchmark": benchmark})
        market, summary = read_files(files, chosen, NO_LIMITS, weights)
    else:
        chosen = checked_options({"values": "returns"} | given)
        matrix = build_matrix(source, benchmark, assets, dates, chosen.values == "prices")
        market, summary = _read_matrix(matrix, chosen, weights)
    for warning in summary.warnings:
        warnings.warn(warning, DataWarning, stacklevel=2)
    return market


def _read_matrix(
    matrix: Matrix, options: ReadOptions, weights: File | None
) -> tuple[Market, Summary]:
    reading = Reading(options, NO_LIMITS)
    labels = validated(Labels, matrix.labels_with_gaps())
    table = read_matrix(as_array(matrix.rows), labels, reading)
    return assemble([table], reading, weights and read_weights(weights, reading))
