"""The API under uvicorn. The supervisor runs this module with its listening socket's number."""

import socket
import sys

from trackfolio_worker.loading import loading_for_good
from trackfolio_worker.logs import configure_logging
from trackfolio_worker.settings import Settings, SettingsError, load_settings


def listen(host: str, port: int) -> socket.socket:
    """Bound by the supervisor, it outlives the API process: callers queue through a restart."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host.strip("[]"), port), family=family, backlog=2048)
    except OSError as error:
        raise SettingsError(
            f"Cannot listen on {host} port {port}: {error.strerror}. "
            "Choose another --host or --port."
        ) from error
    # Connections inherit this. Without it a reply in two writes waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def serve_api(settings: Settings, listener: socket.socket) -> None:
    with loading_for_good():
        import uvicorn

        from trackfolio_app.api import create_app

        app = create_app(settings)
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_keep_alive=75,
        # Event streams and long waits would otherwise hold a shutdown up.
        timeout_graceful_shutdown=2,
    )
    uvicorn.Server(config).run(sockets=[listener])


if __name__ == "__main__":
    _settings = load_settings()
    configure_logging(_settings)
    serve_api(_settings, socket.socket(fileno=int(sys.argv[1])))
