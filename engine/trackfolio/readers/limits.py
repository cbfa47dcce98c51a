"""How much a reader may take in."""

from dataclasses import dataclass

MAX_PERIODS = 500_000
MAX_COLUMNS = 200_000
MAX_FILES = 10_000


class TooLargeError(Exception):
    """The file is past a size limit."""


@dataclass(frozen=True)
class Limits:
    """The sizes past which a file is refused, each checked before the memory is taken."""

    assets: int
    cells: int
    unpacked_bytes: int

    def check_unpacked(self, size: int, what: str) -> None:
        if size > self.unpacked_bytes:
            raise TooLargeError(
                f"{what} unpacks to more than the limit of {self.unpacked_bytes:,} bytes "
                "(TRACKFOLIO_MAX_UNPACKED_BYTES)."
            )

    def check_sheet(self, rows: int, columns: int) -> None:
        """Bound a table as it stands in the file, with room for its titles, dates and tickers."""
        if columns > MAX_COLUMNS:
            raise TooLargeError(f"The table has more than the limit of {MAX_COLUMNS:,} columns.")
        self._check_cells((rows - 8) * max(columns - 2, 1))

    def check_matrix(self, rows: int, columns: int) -> None:
        """Bound a matrix of values, with room for the benchmark and a first row of prices."""
        if columns - 1 > self.assets:
            raise TooLargeError(
                f"The data has more than the limit of {self.assets:,} assets "
                "(TRACKFOLIO_MAX_ASSETS)."
            )
        if rows - 1 > MAX_PERIODS:
            raise TooLargeError(f"The data has more than the limit of {MAX_PERIODS:,} periods.")
        self._check_cells((rows - 1) * (columns - 1))

    def _check_cells(self, cells: int) -> None:
        if cells > self.cells:
            raise TooLargeError(
                f"The data has more than the limit of {self.cells:,} cells (TRACKFOLIO_MAX_CELLS)."
            )


# For a program that reads its own files, where no one else's memory is at stake.
NO_LIMITS = Limits(assets=MAX_COLUMNS, cells=1 << 40, unpacked_bytes=1 << 40)
