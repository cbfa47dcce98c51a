"""The HTTP service."""

from trackfolio_app.api.factory import create_app

__all__ = ["create_app"]
