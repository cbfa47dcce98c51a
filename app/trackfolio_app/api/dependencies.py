"""What routes ask for. All are async, since FastAPI gives each sync dependency a thread."""

from typing import Annotated

from fastapi import Depends, Path, Request
from fastapi.security import APIKeyHeader, HTTPAuthorizationCredentials, HTTPBearer

from trackfolio_app.api.errors import ApiError
from trackfolio_worker.settings import Settings
from trackfolio_worker.store import Store, Watcher

_bearer = HTTPBearer(
    scheme_name="bearer",
    description="An API key. A service that was started without keys needs none.",
    auto_error=False,
)
_header = APIKeyHeader(
    name="X-API-Key",
    scheme_name="header",
    description="The same key, where a proxy uses the Authorization header for itself.",
    auto_error=False,
)


async def _settings(request: Request) -> Settings:
    return request.app.state.settings


async def _store(request: Request) -> Store:
    return request.app.state.store


async def _watcher(request: Request) -> Watcher:
    return request.app.state.watcher


async def authenticate(
    request: Request,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
    header: Annotated[str | None, Depends(_header)],
) -> str:
    key = header or (bearer.credentials if bearer else None)
    owner = request.app.state.settings.owner_of(key)
    if owner is None:
        fault = "The API key is not known." if key else "This service needs an API key."
        detail = f"{fault} Send yours as `Authorization: Bearer KEY`."
        raise ApiError(401, "unauthorized", detail, headers={"WWW-Authenticate": "Bearer"})
    request.state.owner = owner
    return owner


SettingsDep = Annotated[Settings, Depends(_settings)]
StoreDep = Annotated[Store, Depends(_store)]
WatcherDep = Annotated[Watcher, Depends(_watcher)]
Owner = Annotated[str, Depends(authenticate)]
JobId = Annotated[str, Path(description="The job's `id`.")]
