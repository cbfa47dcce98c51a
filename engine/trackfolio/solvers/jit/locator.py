"""Keys the cache of compiled kernels by their source."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

from trackfolio.solvers.jit.cache import cache_folder


@cache
def source_key(package: Path) -> str:
    """A digest of a package's kernels and of the shared ones, which they may call."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(package.glob("*.py")) + sorted(Path(__file__).parent.glob("*.py")):
        if path.name not in ("cache.py", "locator.py"):  # they change no compiled code
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


class SourceKeyedLocator(caching._CacheLocator):
    """numba's own locators miss a change to a callee in another file, and key by install path."""

    def __init__(self, function: Any, path: str) -> None:
        self._py_file, self._package = path, Path(path).parent
        self._line = function.__code__.co_firstlineno

    def get_cache_path(self) -> str:
        return str(cache_folder(f"{self._package.name}-{source_key(self._package)}"))

    def get_source_stamp(self) -> str:
        return source_key(self._package)

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: Any, path: str) -> "SourceKeyedLocator | None":
        return cls(function, path) if function.__module__.startswith("trackfolio.") else None


def install() -> None:
    """Make numba ask our locator before its own."""
    caching.CacheImpl._locator_classes.insert(0, SourceKeyedLocator)
