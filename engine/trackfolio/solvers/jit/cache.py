"""Where compiled kernels are kept."""

import os
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


@cache
def cache_folder() -> Path:
    """TRACKFOLIO_CACHE_DIR, else the user's cache folder, else a private temporary one."""
    folder = Path(os.environ.get("TRACKFOLIO_CACHE_DIR") or user_cache_path("trackfolio"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="trackfolio-kernels-"))
    return folder
