"""Write the SDK's generated files: `python sdk/generate.py`, or `make generate`.

datamodel-code-generator writes the types from openapi/openapi.json, and unasync writes the sync
client from the async one. This script chooses the schemas, and takes away their limits: the
service enforces those, and a later service may widen them. It also copies the library's modules
that read frames and keywords, so that both read them alike and the SDK needs no library.
"""

import json
import re
import shutil
import subprocess
import sys
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import unasync
from datamodel_code_generator import InputFileType, PythonVersion, generate

from trackfolio.notebook.keywords import SOLVER_SHORTCUTS

Schema = dict[str, Any]

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "sdk" / "trackfolio_client"
NOTICE = "# Written by sdk/generate.py from {}. Do not edit.\n"
COPIED = ("data/frames", "data/matrix", "notebook/by_name", "notebook/files", "notebook/keywords")
WRAPPER = textwrap.TextWrapper(88, break_on_hyphens=False)
SYNC_NAMES = {
    "AsyncChannel": "Channel",
    "AsyncClient": "Client",
    "AsyncJob": "Job",
    "_async": "_sync",
    "aclose": "close",
    "aiter_bytes": "iter_bytes",
    "aread": "read",
    "asyncio": "time",
}


def references(node: Any) -> Iterator[str]:
    if isinstance(node, dict) and isinstance(node.get("$ref"), str):
        yield node["$ref"].rpartition("/")[2]
    elif isinstance(node, dict | list):
        for inner in node.values() if isinstance(node, dict) else node:
            yield from references(inner)


def plain_names(text: str) -> str:
    """FastAPI marks a model that differs between requests and replies. Each has its module here."""
    return re.sub(r"(?<=\w)-(Input|Output)\b", "", text)


def loosened(schema: Schema, reply: bool) -> Schema:
    """The schema's types and descriptions alone. In a reply, words are plain strings too."""
    members = schema.get("anyOf") or schema.get("oneOf") or []
    kept = {"$ref", "type", "required"} | (set() if reply else {"enum", "const"})
    loose = {key: value for key, value in schema.items() if key in kept}
    if schema.get("description"):
        paragraphs = schema["description"].split("\n\n")
        loose["description"] = "\n\n".join(map(WRAPPER.fill, paragraphs))
    if reply and sum("$ref" in member for member in members) > 1:
        return loose | {"type": "object"}  # a later service may add a member
    if members:
        loose["anyOf"] = [loosened(member, reply) for member in members]
    for key in ("items", "additionalProperties"):
        if isinstance(schema.get(key), dict):
            loose[key] = loosened(schema[key], reply)
    if reply and schema.get("format") == "date-time":
        loose["format"] = "date-time"
    if not reply and schema.get("format") == "date":
        loose["anyOf"] = [{"type": loose.pop("type")}, {"customTypePath": "datetime.date"}]
    if "properties" in schema:
        fields = schema["properties"]
        loose["properties"] = {name: loosened(fields[name], reply) for name in fields}
        if reply:
            relax_fields(loose, fields)
    return loose


def relax_fields(reply: Schema, declared: dict[str, Schema]) -> None:
    """Whatever can be empty may be absent: a job stored by an earlier release may lack it."""
    required = reply.pop("required", [])
    for name, field in reply["properties"].items():
        if declared[name].get("type") in ("array", "object"):
            field["default"] = [] if field["type"] == "array" else {}
        elif declared[name].get("default") is not None and "$ref" not in field:
            field["default"] = declared[name]["default"]
        elif name in required and {"type": "null"} not in declared[name].get("anyOf", []):
            reply.setdefault("required", []).append(name)


def used_by(names: Iterable[str], schemas: dict[str, Schema], reply: bool) -> dict[str, Schema]:
    """The named schemas and all that they refer to, loosened."""
    found: dict[str, Schema] = {}
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        if name not in found:
            found[name] = loosened(schemas[name], reply)
            waiting += references(found[name])
    return dict(sorted(found.items()))


def classes(schemas: dict[str, Schema], about: str, **options: Any) -> str:
    """A module with a class for each schema."""
    document = json.dumps({"openapi": "3.1.0", "components": {"schemas": schemas}})
    source = generate(
        plain_names(document),
        input_file_type=InputFileType.OpenAPI,
        target_python_version=PythonVersion.PY_311,
        custom_file_header=f'{NOTICE.format("openapi.json")}"""{about}"""',
        use_schema_description=True,
        use_field_description=True,
        use_single_line_docstring=True,
        collapse_root_models=True,
        disable_future_imports=True,
        strict_nullable=True,
        formatters=[],
        **options,
    )
    return str(source)


def job_results(schemas: dict[str, Schema]) -> dict[str, str]:
    """The schema of each kind of job's result."""
    jobs = schemas["Job"]["discriminator"]["mapping"].items()
    fields = {kind: schemas[ref.rpartition("/")[2]]["properties"] for kind, ref in jobs}
    return {kind: next(references(fields[kind]["result"])) for kind in fields}


def models_source(schemas: dict[str, Schema], routes: dict[str, Schema]) -> str:
    results = job_results(schemas)
    # A job handle stands for these: a JobSummary, and a result of the kind's own type.
    handles = {"Job", *references(schemas["Job"])}
    answers = references([route["responses"] for route in routes.values()])
    replies = used_by({*answers, "JobSummary", *results.values()} - handles, schemas, reply=True)
    portfolios = [name for name in replies if "weights" in replies[name].get("properties", {})]
    source = classes(
        replies,
        "What the service answers. Unknown fields and values are kept, never refused.",
        output_model_type="pydantic_v2.BaseModel",
        output_datetime_class="datetime",
        base_class="trackfolio_client._reply.Reply",
        base_class_map=dict.fromkeys(
            map(plain_names, portfolios), "trackfolio_client._reply.Weighted"
        ),
    )
    table = ", ".join(f"{kind!r}: {plain_names(name)}" for kind, name in results.items())
    return f"{source}\n\n_RESULTS: dict[str, type[Reply]] = {{{table}}}\n"


def shortcuts(request: Schema, schemas: dict[str, Schema]) -> dict[str, tuple[str, Schema]]:
    """The fields of `constraints` and `solver` that a method also takes as keywords."""
    parts = {
        "constraints": schemas["Constraints"]["properties"],
        "solver": {name: schemas["Auto"]["properties"][name] for name in SOLVER_SHORTCUTS},
    }
    return {
        name: (part, field)
        for part in parts
        for name, field in parts[part].items()
        if part in request["properties"] and name not in request["properties"]
    }


def keywords(method: str, fields: dict[str, Schema], required: Iterable[str] = ()) -> Schema:
    """The schema of a method's keywords. A type's name may stand for an objective or a solver."""
    for name in fields.keys() & {"objective", "solver"}:
        about = fields[name].get("description")
        fields[name] = {"anyOf": [{"type": "string"}, fields[name]], "description": about}
    return {
        "type": "object",
        "description": f"The keywords of `{method}`.",
        "properties": fields,
        "required": [name for name in required if name in fields],
    }


def specs_source(schemas: dict[str, Schema], routes: dict[str, Schema]) -> str:
    inline = schemas["InlineData"]["properties"]
    labels = {name: inline[name] for name in ("assets", "dates", "return_type")}
    labels["values"] = {"enum": ["returns", "prices"], "description": "What the matrix holds."}
    query = {each["name"]: each["schema"] for each in routes["createDataset"]["parameters"]}
    del query["benchmark"]
    query["benchmark_weights"] = {"description": "A file, or a frame of dates by assets."}
    roots = {"UploadOptions": keywords("upload", labels | query)}
    places: dict[str, dict[str, str]] = {}
    for route in [*job_results(schemas), "evaluate"]:
        name = next(references(routes[route]["requestBody"]["content"]["application/json"]))
        request = roots[name] = schemas[name]
        fields = {key: field for key, field in request["properties"].items() if key != "data"}
        if clash := fields.keys() & labels.keys():
            raise SystemExit(f"{name} has {clash}, which the SDK's methods take for the data")
        places[route] = {}
        for key, (part, field) in shortcuts(request, schemas).items():
            places[route][key] = part
            fields[key] = field
        options = keywords(route, fields | labels, request.get("required", ()))
        roots[f"{route.title()}Options"] = options
    source = classes(
        used_by(roots, schemas | roots, reply=False),
        "What the service takes: plain dicts, described for type checkers and editors.",
        output_model_type="typing.TypedDict",
        enum_field_as_literal="all",
        use_generic_container_types=True,
        use_total_false_for_typed_dict=True,
    )
    return f"{source}\n\n_SHORTCUTS: dict[str, dict[str, str]] = {places!r}\n"


def copied_source(module: str) -> str:
    """A module of the library, with the SDK's names for its neighbours and for its error."""
    path = f"engine/trackfolio/{module}.py"
    source = (ROOT / path).read_text("utf-8")
    source = re.sub(r"\n\n`make generate` copies .*\n", "", source)
    source = re.sub(r"from trackfolio\.\w+\.", "from trackfolio_client._", source)
    return NOTICE.format(path) + source.replace("InputError", "DataError")


def write_files(package: Path) -> None:
    """Write the generated files into this copy of the package."""
    document = json.loads((ROOT / "openapi" / "openapi.json").read_bytes())
    schemas = document["components"]["schemas"]
    operations = (each for path in document["paths"].values() for each in path.values())
    routes = {operation["operationId"]: operation for operation in operations}
    sources = {f"_{Path(module).name}.py": copied_source(module) for module in COPIED}
    sources["models.py"] = models_source(schemas, routes)
    sources["specs.py"] = specs_source(schemas, routes)
    for name, source in sources.items():
        (package / name).write_text(source, "utf-8")

    shutil.rmtree(package / "_sync", ignore_errors=True)
    rule = unasync.Rule(str(package / "_async"), str(package / "_sync"), SYNC_NAMES)
    unasync.unasync_files(map(str, (package / "_async").glob("*.py")), [rule])
    for path in (package / "_sync").glob("*.py"):
        path.write_text(NOTICE.format(f"_async/{path.name}") + path.read_text("utf-8"), "utf-8")

    fix = ["check", "--fix-only", "--unsafe-fixes", "--select", "I,F401,RUF036,UP"]
    for command in (fix, ["format"]):
        ruff = [sys.executable, "-m", "ruff", *command, "--quiet", "--config", "pyproject.toml"]
        written = [package / name for name in (*sources, "_sync")]
        subprocess.run([*ruff, *written], cwd=ROOT, check=True)


if __name__ == "__main__":
    write_files(PACKAGE)
