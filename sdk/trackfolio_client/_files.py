"""The files of an upload: paths, bytes or open files, alone or several."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from trackfolio_client._errors import DataError


def is_file(source: Any) -> bool:
    return isinstance(source, str | bytes | os.PathLike) or hasattr(type(source), "read")


def several_files(source: Any) -> list[tuple[str, Any]]:
    """Each file of a folder, list or dict with its name, which may be its asset's. Else none."""
    if isinstance(source, str | os.PathLike) and (folder := Path(source)).is_dir():
        source = [path for path in sorted(folder.glob("[!.~]*")) if path.is_file()]
        if not source:
            raise DataError(f"The folder {folder} holds no files.")
    if isinstance(source, Mapping) and all(map(is_file, source.values())):
        return [(str(name), file) for name, file in source.items()]
    if isinstance(source, list | tuple) and all(map(is_file, source)):
        return [(_file_name(file, number), file) for number, file in enumerate(source, 1)]
    return []


def _file_name(file: Any, number: int) -> str:
    path = file if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
    return Path(path).name if isinstance(path, str | os.PathLike) else f"file {number}"


def content_of(file: Any) -> bytes:
    if isinstance(file, str | os.PathLike):
        return Path(file).read_bytes()
    content = file if isinstance(file, bytes) else file.read()
    return content.encode() if isinstance(content, str) else content
