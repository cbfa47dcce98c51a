"""Keep web pages from driving a service that has no keys.

A page can post to localhost, and then its browser sends the page's Origin. It can also point its
own domain at 127.0.0.1 (DNS rebinding), and then the Host is that domain.
"""

import ipaddress
import re

from starlette.datastructures import Headers

from trackfolio_app.api.errors import ApiError, printable
from trackfolio_worker.settings import PREFIX, Settings

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+?)\.?)(?::[0-9]*)?")


def check_caller(headers: Headers, settings: Settings) -> None:
    host, origin = headers.get("host", "").lower(), headers.get("origin")
    if (settings.allowed_hosts or not settings.api_keys) and not _is_ours(host, settings):
        detail = f"The host {printable(host, 100)!r} is not in {PREFIX}ALLOWED_HOSTS."
        raise ApiError(403, "forbidden_host", detail)
    if origin is None or settings.api_keys:
        return
    if origin.lower() not in (f"http://{host}", f"https://{host}", *allowed_origins(settings)):
        detail = f"The origin {printable(origin, 100)!r} is not in {PREFIX}ALLOWED_ORIGINS."
        raise ApiError(403, "forbidden_origin", detail)


def allowed_origins(settings: Settings) -> list[str]:
    """As browsers spell them."""
    return [origin.lower().rstrip("/") for origin in settings.allowed_origins]


def _is_ours(host: str, settings: Settings) -> bool:
    match = _HOST.fullmatch(host)
    if not match:
        return not host  # only a browser is a danger, and it always names a host
    name = match[1] or match[2]
    if {name, host} & {"localhost", *map(str.lower, settings.allowed_hosts)}:
        return True
    try:
        ipaddress.ip_address(name)  # an address cannot be rebound
    except ValueError:
        return False
    return True
