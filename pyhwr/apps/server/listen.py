"""The socket, and the server on it."""

import errno
import logging
import socket
from collections.abc import Sequence
from contextlib import suppress
from ipaddress import ip_address

import uvicorn

from pyhwr.apps.server.app import make_app
from pyhwr.apps.server.guard import Guard
from pyhwr.apps.server.service import Service
from pyhwr.base.errors import InputError

MAX_CONNECTIONS = 100
_SECONDS_TO_FINISH = 5

log = logging.getLogger(__name__)


def listen(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))  # IPv4 first
        listener = socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise InputError(
                f"port {port} of {host} is in use. Stop its program, or choose another with --port."
            ) from None
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot listen on {host}, port {port}: {cause}. Check --host and --port.") from None
    # Connections inherit this. Without it, an answer's body waits 40 ms for its head to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def make_server(service: Service, listener: socket.socket, names: Sequence[str] = ()) -> uvicorn.Server:
    """names: host names to answer to, beside localhost and addresses."""
    is_private = ip_address(listener.getsockname()[0]).is_loopback
    config = uvicorn.Config(
        Guard(make_app(service), names, any_address=not is_private),
        log_level="warning",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        limit_concurrency=MAX_CONNECTIONS + 1,
        timeout_graceful_shutdown=_SECONDS_TO_FINISH,
    )
    return uvicorn.Server(config)


def run(service: Service, listener: socket.socket, names: Sequence[str]) -> None:
    """Print the pad's address, and serve until interrupted."""
    host, port = listener.getsockname()[:2]
    if not (address := ip_address(host)).is_loopback:
        log.warning(
            "There is no password: whoever can reach port %d of this machine can use the server.", port
        )
    server = make_server(service, listener, names)
    shown = "localhost" if address.is_unspecified else f"[{host}]" if address.version == 6 else host
    print(f"The pad is at http://{shown}:{port}/ (Ctrl+C stops the server).", flush=True)
    with suppress(KeyboardInterrupt):
        server.run([listener])
