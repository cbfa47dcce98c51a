"""The Celery app of one worker slot. `trackfolio worker` starts one for each slot.

Celery wakes workers and keeps their processes. It is trusted with nothing else: its messages are
tickets that name no job, so one that is lost, repeated or late does no harm. Attempts, leases and
results live in the store.
"""

from typing import Any
from urllib.parse import quote, urlsplit

import structlog
from celery import Celery
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from kombu import Connection, Exchange, Queue
from redis.connection import parse_url

from trackfolio_worker.settings import Settings
from trackfolio_worker.store.connection import TICKET_QUEUE

log = structlog.get_logger()


class EagerConsumer(Consumer):
    """Reconnects as soon as Redis is back, where Celery would back off for up to 30 s."""

    def ensure_connected(self, conn: Connection) -> Connection:
        logged: set[str] = set()

        def log_once(error: Exception, pause: float) -> None:
            if str(error) not in logged:
                logged.add(str(error))
                log.warning("queue_unreachable", reason=str(error))

        pace = {"interval_start": 0.2, "interval_step": 0.1, "interval_max": 1}
        return conn.ensure_connection(log_once, callback=maybe_shutdown, **pace)


def create_celery(settings: Settings) -> Celery:
    app = Celery("trackfolio", include=["trackfolio_worker.tasks"])
    app.conf.update(
        **broker_options(settings.require_redis_url()),
        accept_content=["json"],
        task_ignore_result=True,
        # Declaring a queue is a write, which a full Redis would refuse to a starting worker.
        task_queues=[Queue(TICKET_QUEUE, Exchange(""), TICKET_QUEUE, no_declare=True)],
        task_default_queue=TICKET_QUEUE,
        # Together these keep a busy worker from taking a ticket that an idle one could use.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_prefetch_count_reduction=False,
        # With more than one child, a restart of the broker crashes a half-busy worker.
        worker_concurrency=1,
        worker_pool="prefork",
        # A new child loads the kernels first, and on a cold cache it compiles them.
        worker_proc_alive_timeout=3600.0,
        worker_lost_wait=0.1,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        worker_consumer=f"{__name__}:EagerConsumer",
        broker_channel_error_retry=True,
        broker_transport_options={"ack_emulation": False, "socket_connect_timeout": 3},
    )
    return app


def broker_options(url: str) -> dict[str, Any]:
    """A redis-py URL in Celery's spelling: the same server, database, user and TLS options."""
    given = parse_url(url)
    user, password = (quote(given.get(name, ""), safe="") for name in ("username", "password"))
    login = f"{user}:{password}@" if user or password else ""
    database = given.get("db", 0)
    scheme = urlsplit(url).scheme
    if scheme == "unix":
        path = quote(given["path"])
        return {"broker_url": f"redis+socket://{login}{path}?virtual_host={database}"}
    host = f"[{given['host']}]" if ":" in given["host"] else given["host"]
    address = f"{scheme}://{login}{host}:{given.get('port', 6379)}/{database}"
    if scheme == "redis":
        return {"broker_url": address}
    tls = {name: value for name, value in given.items() if name.startswith("ssl_")}
    # Celery would otherwise accept any certificate.
    return {"broker_url": address, "broker_use_ssl": {"ssl_cert_reqs": "required", **tls}}
