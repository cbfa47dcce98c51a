"""The Celery app of one worker slot. `trackfolio worker` starts one for each slot.

Celery wakes workers and keeps their processes. It is trusted with nothing else: its messages are
tickets that name no job, so one that is lost, repeated or late does no harm. Attempts, leases and
results live in the store.
"""

import ssl
from typing import Any
from urllib.parse import parse_qs, urlsplit

from celery import Celery
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from kombu import Connection, Exchange, Queue

from trackfolio_worker.settings import Settings
from trackfolio_worker.store.connection import TICKET_QUEUE


class EagerConsumer(Consumer):
    """Reconnects as soon as Redis is back, where Celery would back off for up to 30 s."""

    def ensure_connected(self, conn: Connection) -> Connection:
        pace = {"interval_start": 0.2, "interval_step": 0.1, "interval_max": 1}
        return conn.ensure_connection(callback=maybe_shutdown, **pace)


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
    """A redis-py URL in Celery's spelling."""
    parts = urlsplit(url)
    query = {name: values[-1] for name, values in parse_qs(parts.query).items()}
    database = query.get("db") or (parts.scheme != "unix" and parts.path.strip("/")) or "0"
    if parts.scheme == "unix":
        return {"broker_url": f"redis+socket://{parts.netloc}{parts.path}?virtual_host={database}"}
    options: dict[str, Any] = {"broker_url": f"{parts.scheme}://{parts.netloc}/{database}"}
    if parts.scheme == "rediss":
        # Celery would otherwise accept any certificate.
        demand = getattr(ssl, f"CERT_{query.get('ssl_cert_reqs', 'required').upper()}")
        files = {name: query.get(name) for name in ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")}
        options["broker_use_ssl"] = {"ssl_cert_reqs": demand, **files}
    return options
