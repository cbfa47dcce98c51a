"""Wire the routes, the guards and the store into one app."""

import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial

from fastapi import Depends, FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from trackfolio_app.api.body import BodyBudget, off_loop
from trackfolio_app.api.dependencies import authenticate
from trackfolio_app.api.errors import problems
from trackfolio_app.api.guards import allowed_origins
from trackfolio_app.api.handlers import install_handlers
from trackfolio_app.api.middleware import Envelope
from trackfolio_app.api.openapi import describe
from trackfolio_app.api.routes import datasets, health, jobs, reports, submit
from trackfolio_worker.settings import Settings, load_settings
from trackfolio_worker.store import Store, Watcher

# While a thread parses a large body, the loop waits this long each time it needs the GIL back.
SWITCH_SECONDS = 0.001

_SWAGGER = {
    "tryItOutEnabled": True,
    "displayRequestDuration": True,
    "defaultModelsExpandDepth": 0,
    "validatorUrl": None,
}


def create_app(settings: Settings | None = None) -> FastAPI:
    """The ASGI app. It starts whether or not Redis is up, and answers 503 until it is."""
    settings = settings or load_settings()
    app = FastAPIOffline(
        title="Trackfolio",
        version="1.0",  # of the contract under /v1, not of the package
        redoc_url=None,
        lifespan=_lifespan,
        redirect_slashes=False,
        responses=problems(403),
        swagger_ui_parameters=_SWAGGER,
    )
    app.state.settings = settings
    app.state.body_budget = BodyBudget(settings.max_body_bytes)
    for routes in (submit, jobs, reports, datasets):
        app.include_router(
            routes.router, dependencies=[Depends(authenticate)], responses=problems(401, 422, 503)
        )
    app.include_router(health.router)
    install_handlers(app)
    if settings.allowed_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=allowed_origins(settings),
            allow_methods=["GET", "POST", "DELETE"],
            allow_headers=["*"],
            expose_headers=["Location", "Retry-After", "X-Request-ID", "Idempotency-Replayed"],
        )
    app.add_middleware(Envelope)
    app.openapi = cache(partial(describe, app))  # type: ignore[method-assign]
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    sys.setswitchinterval(SWITCH_SECONDS)
    app.state.store = Store(app.state.settings)
    app.state.watcher = Watcher(app.state.store)
    try:
        yield
    finally:
        await app.state.watcher.aclose()
        await off_loop(app.state.store.close)
