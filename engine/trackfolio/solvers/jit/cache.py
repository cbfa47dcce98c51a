"""Where compiled kernels are kept."""

import os
import shutil
import stat
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


@cache
def cache_folder(name: str = "") -> Path:
    """The cache's folder `name`, within TRACKFOLIO_CACHE_DIR or else the user's cache folder.

    Where that cannot be written, as in a read-only container, a temporary copy stands in for it.
    What it holds is then still loaded, and what it lacks is compiled once for all processes.
    """
    folder = Path(os.environ.get("TRACKFOLIO_CACHE_DIR") or user_cache_path("trackfolio")) / name
    if _is_writable(folder):
        return folder
    spare = _spare_cache()
    if spare is None:
        return folder
    if name and not (spare / name).exists():
        _copy_whole(folder, spare / name)
    (spare / name).mkdir(exist_ok=True)
    return spare / name


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _spare_cache() -> Path | None:
    """A temporary folder that this user's processes share, or None if nothing can be written."""
    parents = [Path("/dev/shm")]  # a read-only container may have no other
    with suppress(OSError):
        parents.insert(0, Path(tempfile.gettempdir()))
    for parent in parents:
        with suppress(OSError):
            return _private_folder(parent)
    return None


def _private_folder(parent: Path) -> Path:
    """A cached kernel is code, so it must not come from a folder that another user can write."""
    if os.name == "posix":
        folder = parent / f"trackfolio-kernels-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o77:
            return folder
    return Path(tempfile.mkdtemp(prefix="trackfolio-kernels-", dir=parent))


def _copy_whole(source: Path, target: Path) -> None:
    """Copy the folder's files, if it has any, so that no other process sees a part of them."""
    with suppress(OSError), tempfile.TemporaryDirectory(dir=target.parent) as staging:
        copy = Path(staging) / target.name
        copy.mkdir()
        for path in source.iterdir():
            shutil.copyfile(path, copy / path.name)
        copy.rename(target)
