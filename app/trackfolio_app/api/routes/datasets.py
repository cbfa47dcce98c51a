"""Upload, list, read and delete datasets."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from trackfolio import InputError, Market
from trackfolio.readers import npy
from trackfolio.readers.assemble import assemble
from trackfolio.readers.files import GZIP_MAGIC, File
from trackfolio.readers.json_tables import data_object_text
from trackfolio.readers.labelled import Labels, inline_weights, read_matrix, state
from trackfolio.readers.limits import Limits
from trackfolio.readers.load import read_files
from trackfolio.readers.multipart import Part, form_parts
from trackfolio.readers.options import ReadOptions
from trackfolio.readers.report import Contents, Detected, Reading, Summary
from trackfolio.readers.weights import read_weights
from trackfolio.service import InlineData
from trackfolio_app.api.body import gunzip, off_loop, read_body
from trackfolio_app.api.dependencies import Owner, SettingsDep, StoreDep
from trackfolio_app.api.errors import problems
from trackfolio_app.api.json_document import parse_document
from trackfolio_app.api.validation import validate
from trackfolio_worker import store as stored
from trackfolio_worker.settings import Settings

router = APIRouter(prefix="/v1/datasets", tags=["Datasets"])

DatasetId = Annotated[str, Path(description="The dataset's `id`.")]

_FILE = {
    "type": "string",
    "format": "binary",
    "description": "CSV, TSV, xlsx, xls, Parquet, .npy, JSON or OR-Library text, gzipped or not, "
    "or a zip of such files. A form may have several `file` parts, joined on their dates.",
}
_WEIGHTS = {
    "type": "string",
    "format": "binary",
    "description": "A table of the index's weights by date, in any of those formats.",
}
_LABELS = {
    "type": "string",
    "format": "binary",
    "description": "Only beside an .npy file: a JSON object with any of `assets` (a name for each "
    "column), `dates` and `benchmark` (a value for each row).",
}
_EXAMPLE = {
    "assets": ["A", "B"],
    "dates": ["2024-01-02", "2024-01-03", "2024-01-04"],
    "prices": [[100.0, 50.0], [101.0, 49.5], [100.5, 50.5]],
    "benchmark": [4700.0, 4705.0, 4730.0],
}
# Swagger UI opens on the first type, which has the file chooser.
_BODY = {
    "required": True,
    "content": {
        "multipart/form-data": {
            "schema": {
                "type": "object",
                "required": ["file"],
                "properties": {"file": _FILE, "labels": _LABELS, "benchmark_weights": _WEIGHTS},
            }
        },
        "application/octet-stream": {"schema": _FILE},
        "application/json": {
            "schema": {"$ref": "#/components/schemas/InlineData"},
            "example": _EXAMPLE,
        },
    },
}
# What is kept of a reading, and what stands for it in a dataset that was stored without.
_ACCOUNT: dict[str, Any] = {
    "has_benchmark_weights": False,
    "detected": {},
    "joined": [],
    "repairs": [],
    "warnings": [],
}


class _Identity(BaseModel):
    id: str = Field(description="Send it as `data.dataset_id`. The same data has the same id.")
    created_at: datetime = Field(description="When the data was first uploaded.")


class Dataset(Summary, _Identity):
    """A stored dataset, and how its latest upload was read."""


class DatasetSummary(Contents, _Identity):
    """A dataset in a list."""

    n_assets: int = Field(description="The number of assets, without the benchmark.")


class DatasetPage(BaseModel):
    """One page of datasets."""

    items: list[DatasetSummary] = Field(description="The datasets, newest first.")
    next_cursor: str | None = Field(description="`cursor` for the next page; null on the last.")


class _Listing(BaseModel):
    model_config = ConfigDict(extra="forbid")

    limit: int = Field(50, ge=1, le=500, description="The most datasets on a page.")
    cursor: str | None = Field(None, description="The `next_cursor` of the page before.")


@router.post(
    "",
    operation_id="createDataset",
    summary="Upload a dataset",
    status_code=201,
    response_model=Dataset,
    responses=problems(400, 413, 415, 429),
    openapi_extra={"requestBody": _BODY},
)
async def create_dataset(
    request: Request,
    options: Annotated[ReadOptions, Query()],
    owner: Owner,
    store: StoreDep,
    settings: SettingsDep,
) -> Response:
    """Choose a file and name its `benchmark` column. The other options are rarely needed: where
    a file is ambiguous, the refusal names the one that settles it.

    Uploading the same data again, in any format, stores nothing more and gives the same `id`.
    """
    body = await read_body(request)
    content_type = request.headers.get("content-type", "")
    market, summary = await off_loop(_read_upload, body, content_type, options, settings)
    del body
    details = await off_loop(summary.model_dump, include={"gaps", *_ACCOUNT})
    dataset, _ = await off_loop(store.datasets.put, owner, market, details)
    location = {"Location": f"{router.prefix}/{dataset.id}"}
    return Response(await off_loop(_json, dataset), 201, location, "application/json")


@router.get("", operation_id="listDatasets", summary="List your datasets")
async def list_datasets(
    query: Annotated[_Listing, Query()], owner: Owner, store: StoreDep
) -> DatasetPage:
    """Newest first, without the assets' names."""
    page = await off_loop(store.datasets.list, owner, **query.model_dump())
    items = [DatasetSummary(**_fields(item), n_assets=len(item.assets)) for item in page.items]
    return DatasetPage(items=items, next_cursor=page.next_cursor)


@router.get(
    "/{dataset_id}",
    operation_id="getDataset",
    summary="Read about a dataset",
    response_model=Dataset,
    responses=problems(404),
)
async def get_dataset(dataset_id: DatasetId, owner: Owner, store: StoreDep) -> Response:
    """What the latest upload of it answered."""
    dataset = await off_loop(store.datasets.get, owner, dataset_id)
    return Response(await off_loop(_json, dataset), media_type="application/json")


@router.delete(
    "/{dataset_id}",
    operation_id="deleteDataset",
    summary="Delete a dataset",
    status_code=204,
    responses=problems(404),
)
async def delete_dataset(dataset_id: DatasetId, owner: Owner, store: StoreDep) -> None:
    """Jobs that use it are not affected."""
    await off_loop(store.datasets.delete, owner, dataset_id)


def _fields(dataset: stored.Dataset) -> dict[str, Any]:
    return {
        "id": dataset.id,
        "created_at": dataset.created_at,
        "periods": dataset.periods,
        "start": dataset.first_date,
        "end": dataset.last_date,
        "has_benchmark": dataset.has_benchmark,
        "return_type": dataset.return_type,
        "gaps": dataset.details.get("gaps", 0),
    }


def _json(dataset: stored.Dataset) -> str:
    fields = _ACCOUNT | dataset.details | _fields(dataset) | {"assets": dataset.assets}
    return Dataset.model_validate(fields).model_dump_json()


def _read_upload(
    body: bytes, content_type: str, options: ReadOptions, settings: Settings
) -> tuple[Market, Summary]:
    limits = Limits(settings.max_assets, settings.max_cells, settings.max_unpacked_bytes)
    parts = [Part("file", File("", body))]
    if content_type.lower().startswith("multipart/"):
        parts = form_parts(body, content_type, ("file", "labels", "benchmark_weights"), "file")
    files = [file for name, file in parts if name == "file"]
    labels = dict(parts).get("labels")
    weights = dict(parts).get("benchmark_weights")
    if not any(file.data for file in files):
        raise InputError("The file is empty. Send it as the body, or as the form's part `file`.")
    if len(files) == 1 and files[0].data.startswith(GZIP_MAGIC):
        files = [File(files[0].name, gunzip(files[0].data, settings.max_unpacked_bytes))]
    if labels:
        reading = Reading(options, limits, Detected(format="npy"))
        return _read_labelled(files, labels.data, weights, reading, settings)
    if len(files) == 1 and (text := data_object_text(files[0].data)):
        reading = Reading(options, limits, Detected(format="json"))
        return _read_data_object(text, weights, reading, settings)
    return read_files(files, options, limits, weights)


def _read_labelled(
    files: list[File], labels: bytes, weights: File | None, reading: Reading, settings: Settings
) -> tuple[Market, Summary]:
    if len(files) > 1 or not files[0].data.startswith(npy.MAGIC):
        raise InputError("`labels` goes only with an .npy file, sent alone.", field="labels")
    given = validate(Labels, parse_document(labels, [], settings).value, ["labels"])
    source = read_matrix(npy.read_npy(files[0].data, reading), given, reading)
    return assemble([source], reading, weights and read_weights(weights, reading))


def _read_data_object(
    data: bytes, weights: File | None, reading: Reading, settings: Settings
) -> tuple[Market, Summary]:
    document = parse_document(data, [("returns",), ("prices",)], settings)
    # The benchmark is checked as a label, since here it may have gaps.
    inline = validate(InlineData, document.value | {"benchmark": None})
    labels = validate(Labels, {name: document.value.get(name) for name in Labels.model_fields})
    if len(document.matrices) != 1:
        raise InputError("Give either `returns` or `prices`, and not both.")
    ((place, matrix),) = document.matrices.items()
    state(reading, values=place[0], return_type=document.value.get("return_type"))
    source = read_matrix(matrix, labels, reading)
    if inline.benchmark_weights is None:
        return assemble([source], reading, weights and read_weights(weights, reading))
    if weights:
        raise InputError("Give `benchmark_weights` once.", field="benchmark_weights")
    return assemble([source], reading, inline_weights(inline.benchmark_weights, source.table))
