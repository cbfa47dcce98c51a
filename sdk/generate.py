"""Write the SDK's generated files: `python sdk/generate.py`, or `make generate`.

Types come from openapi/openapi.json, and the sync client from the async one. Schemas keep their
names and lose their limits and closed lists of values: the service enforces those, and a later
service may widen them.
"""

import json
import re
import subprocess
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Schema = dict[str, Any]

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "sdk" / "trackfolio_client"
NOTICE = "# Written by sdk/generate.py from {}. Do not edit.\n"
SCALARS = {"string": "str", "integer": "int", "number": "float", "boolean": "bool", "null": "None"}
SOLVER_SHORTCUTS = ("time_limit", "seed", "max_iterations")
SYNC_SPELLINGS = {
    r"\basync (def|for|with)\b": r"\1",
    r"\bawait ": "",
    r"\bAsync(?=[A-Z])": "",
    r"\b__a(enter|exit)__": r"__\1__",
    r"\ba(close|read|iter_bytes)\b": r"\1",
    r"\bfrom asyncio import sleep\b": "from time import sleep",
    r"\b_async\b": "_sync",
    r"\bGenerator\[(\w+), None\]": r"Generator[\1, None, None]",
}


def references(node: Any) -> Iterator[str]:
    if isinstance(node, dict) and isinstance(node.get("$ref"), str):
        yield node["$ref"].rpartition("/")[2]
    elif isinstance(node, dict | list):
        for inner in node.values() if isinstance(node, dict) else node:
            yield from references(inner)


def class_name(schema_name: str) -> str:
    return re.sub(r"-(Input|Output)$|\W", "", schema_name)


def docstring(text: str | None) -> list[str]:
    if not text:
        return []
    safe = text.replace("\\", "\\\\").replace('"""', "'''")
    paragraphs = [textwrap.fill(part, 88, break_on_hyphens=False) for part in safe.split("\n\n")]
    body = "\n\n".join(paragraphs)
    closing = '\n"""' if "\n" in body or body.endswith('"') else '"""'
    return f'"""{body}{closing}'.splitlines()


def class_source(header: str, about: str | None, lines: list[str]) -> str:
    body = [*docstring(about), "", *lines] if about or lines else ["pass"]
    return f"class {header}:\n" + textwrap.indent("\n".join(body), "    ") + "\n"


class Types:
    """Renders schemas as pydantic models (replies) or as TypedDicts (requests)."""

    def __init__(self, schemas: dict[str, Schema], replies: bool) -> None:
        self.schemas, self.replies = schemas, replies
        self.classes: dict[str, str] = {}

    def annotation(self, schema: Schema) -> str:
        if "$ref" in schema:
            return self.named(next(references(schema)))
        if members := schema.get("anyOf") or schema.get("oneOf"):
            if self.replies and sum("$ref" in member for member in members) > 1:
                return "dict[str, Any]"  # a later service may add a member
            names = " | ".join(map(self.annotation, members))
            return " | ".join(dict.fromkeys(re.split(r" \| (?![^\[]*\])", names)))
        values = schema.get("enum") or ([schema["const"]] if "const" in schema else None)
        if values and not self.replies:
            return f"Literal[{', '.join(map(repr, values))}]"
        if schema.get("type") == "array":
            container = "list" if self.replies else "Sequence"
            return f"{container}[{self.annotation(schema.get('items', {}))}]"
        if schema.get("type") == "object":
            inner = schema.get("additionalProperties")
            container = "dict" if self.replies else "Mapping"
            return f"{container}[str, {self.annotation(inner if isinstance(inner, dict) else {})}]"
        if schema.get("format") == "date-time" and self.replies:
            return "datetime"
        if schema.get("format") == "date" and not self.replies:
            return "str | date"
        return SCALARS.get(schema.get("type", ""), "Any")

    def named(self, schema_name: str) -> str:
        """The class of a schema, written after the classes that it uses."""
        schema, name = self.schemas[schema_name], class_name(schema_name)
        if "properties" not in schema:
            return self.annotation(schema)
        if name not in self.classes:
            self.add(name, schema)
        return name

    def add(self, name: str, schema: Schema) -> None:
        lines = []
        for field, inner in schema["properties"].items():
            declare = self._model_field if self.replies else self._dict_key
            lines += [f"{field}: {declare(inner, field in schema.get('required', ()))}"]
            lines += docstring(inner.get("description"))
        base = "TypedDict, total=False"
        if self.replies:
            weighted = any(line.startswith("weights: dict[str, float]") for line in lines)
            base = "Weighted" if weighted else "Reply"
        self.classes[name] = class_source(f"{name}({base})", schema.get("description"), lines)

    def _dict_key(self, schema: Schema, required: bool) -> str:
        annotation = ("str | " if schema.get("shorthand") else "") + self.annotation(schema)
        return f"Required[{annotation}]" if required else annotation

    def _model_field(self, schema: Schema, required: bool) -> str:
        """Whatever can be empty may be absent: a job stored by an earlier release may lack it."""
        annotation = self.annotation(schema)
        if schema.get("type") in ("array", "object"):
            return f"{annotation} = Field(default_factory={annotation.partition('[')[0]})"
        if schema.get("default") is not None and "$ref" not in schema:
            return f"{annotation} = {schema['default']!r}"
        if required and not annotation.endswith(" | None"):
            return annotation
        return f"{annotation.removesuffix(' | None')} | None = None"


def operations(document: Schema) -> dict[str, Schema]:
    methods = (operation for path in document["paths"].values() for operation in path.values())
    return {operation["operationId"]: operation for operation in methods}


def job_results(schemas: dict[str, Schema]) -> dict[str, str]:
    """The schema of each kind of job's result."""
    jobs = schemas["Job"]["discriminator"]["mapping"].items()
    fields = {kind: schemas[ref.rpartition("/")[2]]["properties"] for kind, ref in jobs}
    return {kind: next(references(fields[kind]["result"])) for kind in fields}


def models_source(document: Schema) -> str:
    schemas = document["components"]["schemas"]
    types, results = Types(schemas, replies=True), job_results(schemas)
    # A job handle stands for these: a JobSummary, and a result of the kind's own type.
    handles = {"Job", *references(schemas["Job"])}
    replies = references([operation["responses"] for operation in operations(document).values()])
    for name in sorted({*replies, "JobSummary", *results.values()} - handles):
        types.named(name)
    table = ", ".join(f"{kind!r}: {class_name(name)}" for kind, name in results.items())
    head = '''"""What the service answers. Unknown fields and values are kept, never refused."""

from datetime import datetime
from typing import Any

from pydantic import Field

from trackfolio_client._reply import Reply, Weighted
'''
    tail = f"_RESULTS: dict[str, type[Reply]] = {{{table}}}"
    return "\n".join([head, *types.classes.values(), tail])


def shortcuts(request: Schema, schemas: dict[str, Schema]) -> dict[str, dict[str, Schema]]:
    """The fields of `constraints` and `solver` that a method also takes as keywords."""
    fields = request["properties"]
    inner = {
        "constraints": schemas["Constraints"]["properties"],
        "solver": {name: schemas["Auto"]["properties"][name] for name in SOLVER_SHORTCUTS},
    }
    return {
        part: {name: schema for name, schema in inner[part].items() if name not in fields}
        for part in inner
        if part in fields
    }


def specs_source(document: Schema) -> str:
    schemas, routes = document["components"]["schemas"], operations(document)
    types = Types(schemas, replies=False)
    places: dict[str, dict[str, str]] = {}
    labels = {
        name: schemas["InlineData"]["properties"][name]
        for name in ("assets", "dates", "return_type")
    }
    labels["values"] = {"enum": ["returns", "prices"], "description": "What the matrix holds."}
    for route in [*job_results(schemas), "evaluate"]:
        name = next(references(routes[route]["requestBody"]["content"]["application/json"]))
        request = schemas[name]
        types.named(name)
        fields = {key: inner for key, inner in request["properties"].items() if key != "data"}
        if clash := fields.keys() & labels.keys():
            raise SystemExit(f"{name} has {clash}, which the SDK's methods take for the data")
        for key in fields.keys() & {"objective", "solver"}:
            fields[key] = fields[key] | {"shorthand": True}
        places[route] = {}
        for part, inner in shortcuts(request, schemas).items():
            fields |= inner
            places[route] |= dict.fromkeys(inner, part)
        about = f"The keywords of `{route}`."
        options = {**request, "description": about, "properties": fields | labels}
        types.add(f"{route.title()}Options", options)
    query = {each["name"]: each["schema"] for each in routes["createDataset"]["parameters"]}
    del query["benchmark"]
    types.add(
        "UploadOptions", {"description": "The keywords of `upload`.", "properties": labels | query}
    )
    head = '''"""What the service takes: plain dicts, described for type checkers and editors."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, Literal, Required, TypedDict
'''
    tail = f"_SHORTCUTS: dict[str, dict[str, str]] = {places!r}"
    return "\n".join([head, *types.classes.values(), tail])


def sync_source(source: str) -> str:
    for pattern, spelling in SYNC_SPELLINGS.items():
        source = re.sub(pattern, spelling, source)
    return source


def tidied(source: str, path: Path) -> str:
    fix = ["check", "--fix-only", "--unsafe-fixes", "--select", "I,F401,RUF036,UP"]
    for command in (fix, ["format"]):
        ruff = [sys.executable, "-m", "ruff", *command, "--quiet", "--stdin-filename", str(path)]
        source = subprocess.check_output(ruff, input=source, encoding="utf-8", cwd=ROOT)
    return source


def generated_files() -> dict[Path, str]:
    document = json.loads((ROOT / "openapi" / "openapi.json").read_bytes())
    files = {
        PACKAGE / "models.py": NOTICE.format("openapi.json") + models_source(document),
        PACKAGE / "specs.py": NOTICE.format("openapi.json") + specs_source(document),
    }
    for path in sorted((PACKAGE / "_async").glob("*.py")):
        source = sync_source(path.read_text("utf-8"))
        files[PACKAGE / "_sync" / path.name] = NOTICE.format(f"_async/{path.name}") + source
    return {path: tidied(source, path) for path, source in files.items()}


if __name__ == "__main__":
    for target, text in generated_files().items():
        target.write_text(text, "utf-8")
