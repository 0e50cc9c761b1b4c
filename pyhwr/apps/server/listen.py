"""The socket, and the server on it."""

import errno
import logging
import socket
from collections.abc import Sequence
from contextlib import suppress
from ipaddress import ip_address

import uvicorn

from pyhwr.apps.server.app import make_app
from pyhwr.apps.server.connections import Connection, EarlyAnswers
from pyhwr.apps.server.guard import Guard
from pyhwr.apps.server.joining import print_invitation
from pyhwr.apps.server.pad_service import PadService
from pyhwr.base.errors import InputError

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


def make_server(
    pad: PadService, listener: socket.socket, names: Sequence[str] = (), secret: str | None = None
) -> uvicorn.Server:
    """names: host names to answer to, beside localhost and addresses. secret: what requests must show."""
    is_private = ip_address(listener.getsockname()[0]).is_loopback
    config = uvicorn.Config(
        EarlyAnswers(Guard(make_app(pad), names, not is_private, secret)),
        http=Connection,
        log_level="warning",
        lifespan="off",
        ws="none",
        proxy_headers=False,
    )
    return uvicorn.Server(config)


def run(pad: PadService, listener: socket.socket, names: Sequence[str], secret: str | None) -> None:
    """Print the pad's address, and serve until interrupted."""
    host, port = listener.getsockname()[:2]
    if not (secret or ip_address(host).is_loopback):
        log.warning("There is no secret: whoever can reach port %d of this machine can use the server.", port)
    server = make_server(pad, listener, names, secret)
    with suppress(KeyboardInterrupt):
        print_invitation(host, port, secret)
        server.run([listener])
