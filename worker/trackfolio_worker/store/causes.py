"""Why a Redis server cannot take a job, in words fit for any caller: no address and no secret."""

from typing import Any

import redis

from trackfolio_worker.store.errors import StoreUnavailable, StoreUnfit

_TOO_OLD = "The job store is too old. Use Redis 7 or later, or Valkey."
_CLUSTER = "The job store is a Redis Cluster, which is not supported. Use a single primary."
_BY_CODE = {
    "OOM": "The job store is full. Delete jobs or datasets, or wait for jobs to expire.",
    "READONLY": "The job store is a read-only replica. A failover may be under way.",
    "MASTERDOWN": "The job store is a replica that lost its primary. A failover may be under way.",
    "NOREPLICAS": "The job store takes no writes while too few of its replicas are connected.",
    "MISCONF": "The job store cannot write to its disk, which may be full.",
    "BUSY": "The job store is held up by a long script. Try again shortly.",
}


def check_info(info: dict[str, Any]) -> None:
    """Raises StoreUnfit if the server that gave this INFO cannot keep our promises."""
    if int(str(info["redis_version"]).split(".")[0]) < 7:
        raise StoreUnfit(_TOO_OLD)
    if info.get("cluster_enabled"):
        raise StoreUnfit(_CLUSTER)
    if info.get("maxmemory") and str(info.get("maxmemory_policy")).startswith("allkeys"):
        raise StoreUnfit(
            f"The job store has maxmemory-policy {info['maxmemory_policy']}, and would drop "
            "accepted jobs when it is full. Set it to noeviction."
        )


def is_from_replica(error: Exception) -> bool:
    return _code(error) in ("READONLY", "MASTERDOWN")


def refusal_for(error: Exception) -> StoreUnavailable | None:
    """The refusal that an error of the client stands for; None for one that is our own fault."""
    code = _code(error)
    if isinstance(error, redis.AuthenticationError):
        return StoreUnfit("The job store refused the user or password in TRACKFOLIO_REDIS_URL.")
    if isinstance(error, redis.ConnectionError | redis.TimeoutError | OSError):
        return StoreUnavailable(_why_unreachable(error))
    if code in ("UNFIT", "NOPERM"):  # lua/preflight.lua raises the first
        cause = str(error).removeprefix("UNFIT ").partition(" script: ")[0]
        return StoreUnfit(f"The job store cannot be used: {cause}.")
    if code in ("MOVED", "CROSSSLOT", "CLUSTERDOWN") or "in a cluster node" in str(error):
        return StoreUnfit(_CLUSTER)
    if "unexpected symbol near '#'" in str(error):  # a script's line of flags
        return StoreUnfit(_TOO_OLD)
    if code in _BY_CODE:
        return StoreUnavailable(_BY_CODE[code])
    return None


def _code(error: Exception) -> str | None:
    """The first word of the server's reply, which redis-py may strip from the error's text."""
    return getattr(error, "status_code", None)


def _why_unreachable(error: Exception) -> str:
    if isinstance(error, redis.BusyLoadingError):
        return "The job store is loading its data. Try again shortly."
    if "max number of clients" in str(error):
        return "The job store has as many connections as its maxclients allows."
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return "The job store's TLS certificate is not trusted, or is for another host name."
    return "The job store does not answer. Try again shortly."
