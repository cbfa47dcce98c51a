"""Print the OpenAPI document: `python -m trackfolio_app.api > openapi/openapi.json`."""

import json

from trackfolio_app.api.factory import create_app
from trackfolio_worker.settings import Settings


def openapi_text() -> str:
    settings = Settings.model_construct()
    return json.dumps(create_app(settings).openapi(), indent=1) + "\n"


if __name__ == "__main__":
    print(openapi_text(), end="")
