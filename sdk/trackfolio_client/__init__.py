"""Typed clients for the Trackfolio portfolio service.

    with Client("http://127.0.0.1:8000") as client:
        print(client.solve(returns, benchmark, max_assets=25).weights)

Replies are described in `trackfolio_client.models`, and requests in `trackfolio_client.specs`.
"""

from trackfolio_client._async.client import AsyncClient
from trackfolio_client._async.job import AsyncJob
from trackfolio_client._by_name import groups_from
from trackfolio_client._errors import (
    ApiError,
    AuthenticationError,
    DataError,
    InfeasibleError,
    InvalidRequestError,
    JobCancelledError,
    JobFailedError,
    NoPortfolioError,
    NotFoundError,
    RateLimitError,
    ServerError,
    TooLargeError,
    TrackfolioError,
    TransportError,
    WaitTimeoutError,
)
from trackfolio_client._frames import DataWarning
from trackfolio_client._sync.client import Client
from trackfolio_client._sync.job import Job

__all__ = [
    "ApiError",
    "AsyncClient",
    "AsyncJob",
    "AuthenticationError",
    "Client",
    "DataError",
    "DataWarning",
    "InfeasibleError",
    "InvalidRequestError",
    "Job",
    "JobCancelledError",
    "JobFailedError",
    "NoPortfolioError",
    "NotFoundError",
    "RateLimitError",
    "ServerError",
    "TooLargeError",
    "TrackfolioError",
    "TransportError",
    "WaitTimeoutError",
    "groups_from",
]
