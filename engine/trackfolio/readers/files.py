"""The files behind a path: one file, those of a folder, or those of a zip archive."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from trackfolio.data.errors import InputError
from trackfolio.readers.limits import MAX_FILES, Limits, TooLargeError

AnyPath = str | PathLike[str]

GZIP_MAGIC = b"\x1f\x8b"
ZIP_MAGIC = b"PK\x03\x04"

_SUFFIX = re.compile(r"(?i)\.(csv|tsv|txt|dat|xls[xm]?|parquet|pq|npy|jsonl?|zip)(\.gz)?$")
_NO_DATA = re.compile(r"(?i)\.|~\$|__MACOSX$|(readme|licen[cs]e)\b")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


class File(NamedTuple):
    name: str
    data: bytes

    @property
    def stem(self) -> str:
        """The name less its folders and its format: `BRK.B` of `us/BRK.B.csv.gz`."""
        return _SUFFIX.sub("", re.split(r"[/\\]", self.name)[-1])


def files_in(path: AnyPath) -> list[Path]:
    """The file itself, or the files of a folder that are named like tables."""
    path = Path(path)
    if not path.is_dir():
        return [path]
    found = [each for each in sorted(path.iterdir()) if each.is_file() and _is_data(each.name)]
    if not found:
        raise InputError(f"The folder {path} holds no file named like a table, such as a.csv.")
    return found


def load(path: AnyPath) -> File:
    return File(Path(path).name, Path(path).read_bytes())


def unpacked(files: Iterable[File], limits: Limits) -> list[File]:
    """The files with gzip undone, and each zip archive replaced by its tables."""
    found: list[File] = []
    grown = 0
    for file in files:
        for member in _members(file, limits):
            plain = _gunzipped(member, limits)
            grown += len(plain.data) if plain is not file else 0
            limits.check_unpacked(grown, "The upload")
            found.append(plain)
            if len(found) > MAX_FILES:
                raise TooLargeError(f"There are more than the limit of {MAX_FILES:,} files.")
    return found


def _is_data(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return bool(_SUFFIX.search(name)) and not any(_NO_DATA.match(part) for part in parts)


def _gunzipped(file: File, limits: Limits) -> File:
    if not file.data.startswith(GZIP_MAGIC):
        return file
    plain = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(file.data)) as stream:
            while chunk := stream.read(1 << 20):
                plain.write(chunk)
                limits.check_unpacked(plain.tell(), "The file")
    except _DAMAGE as error:
        raise InputError(f"The gzip file {file.name[:60]!r} is damaged: {error}.") from None
    return File(file.name, plain.getvalue())


def _members(file: File, limits: Limits) -> Iterator[File]:
    """The tables of a zip archive. Any other file, a workbook among them, is its own."""
    if not file.data.startswith(ZIP_MAGIC):
        yield file
        return
    try:
        archive = open_zip(file.data, limits)
        if any(name.lower() == "xl/workbook.xml" for name in archive.namelist()):
            yield file
            return
        names = sorted({name for name in archive.namelist() if _is_data(name)})
        if not names:
            raise InputError("The zip archive is no xlsx workbook, and holds no file like a.csv.")
        for name in names:
            with archive.open(name) as member:
                yield File(name, member.read(archive.getinfo(name).file_size))
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"The zip or xlsx file is damaged: {str(error)[:200]}.") from None


def open_zip(data: bytes, limits: Limits) -> zipfile.ZipFile:
    """The archive, if it is safe to unpack."""
    if data.count(b"PK\x01\x02") > MAX_FILES:
        raise TooLargeError(f"The archive has more than {MAX_FILES:,} parts.")
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = archive.infolist()
    # zipfile stops at a part's stated size, but only inflates this much at a time for deflate.
    if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
        raise InputError("The archive is compressed in an unusual way. Pack it with deflate.")
    if any(part.flag_bits & 1 for part in parts):
        raise InputError("The archive has a password. Pack it without one.")
    limits.check_unpacked(sum(part.file_size for part in parts), "The archive")
    return archive
