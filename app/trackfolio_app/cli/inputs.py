"""The files that a command reads, and the upload of its data."""

import re
import sys
from pathlib import Path

from trackfolio import InputError
from trackfolio.readers.files import File, files_in, load
from trackfolio_app.cli.exits import REFUSED, Stop
from trackfolio_app.cli.options import READ_OPTIONS, TABLES, TableFile
from trackfolio_app.cli.request import Json


def tables_of(flags: Json) -> list[TableFile]:
    """The tables about assets that the flags name."""
    given = [flags[name] if isinstance(flags[name], tuple) else [flags[name]] for name in TABLES]
    return [table for tables in given for table in tables if table]


def other_paths(flags: Json) -> set[Path]:
    """The files that are read and hold no prices or returns."""
    paths = [*flags["specs"], *(table.path for table in tables_of(flags))]
    return {path.resolve() for path in paths}


def data_paths(flags: Json) -> list[Path]:
    """Each FILE, or for a folder those of its tables that no flag names."""
    others = other_paths(flags)
    paths = []
    for given in map(Path, flags["files"]):
        try:
            found = [given] if str(given) == "-" else files_in(given)
        except (InputError, OSError) as fault:
            raise Stop(str(fault), REFUSED) from None
        paths += [path for path in found if path == given or path.resolve() not in others]
    return list(dict.fromkeys(paths))


def read(path: Path) -> File:
    try:
        return File("", sys.stdin.buffer.read()) if str(path) == "-" else load(path)
    except OSError as fault:
        raise Stop(f"{path} could not be read: {fault.strerror}.", REFUSED) from None


def upload_options(flags: Json, request: Json) -> Json:
    """The reader's flags, and the request's span, so that gaps outside it do not count."""
    options = {name: flags[name] for name in READ_OPTIONS if flags[name] is not None}
    data = request.get("data", {})
    # `rows` counts from the start of the file.
    for name in () if data.get("rows") else ("start", "end"):
        if day := re.match(r"\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])", str(data.get(name))):
            options[name] = day[0]
    return options
