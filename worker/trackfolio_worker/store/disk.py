"""Room on the disk of the embedded store.

Valkey exits when a synced write fails, so writes are held back before the disk is full: first new
jobs and datasets, and then everything. Reads go on.
"""

import shutil
from pathlib import Path

RESERVE_BYTES = 64 * 2**20
"""Kept for accepted jobs to finish in, or a tenth of the disk if that is less."""
MARGIN_BYTES = 256 * 2**10
"""Kept for what the store writes beside a script's arguments."""

DISK_FULL = (
    "The disk that holds the job store is full. Accepted jobs are kept, and the service goes on "
    "by itself once there is room."
)


def has_room(folder: Path, size: int = 0, *, new_work: bool = False) -> bool:
    """Whether `size` more bytes may be written."""
    try:
        disk = shutil.disk_usage(folder)
    except OSError:
        return True
    if not disk.total:  # some network and FUSE file systems give no figures
        return True
    reserve = min(RESERVE_BYTES, disk.total // 10) if new_work else 0
    return disk.free >= size + reserve + MARGIN_BYTES
