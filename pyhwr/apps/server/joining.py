"""What another device needs to join: the secret, and this machine's address."""

import secrets
from ipaddress import IPv4Address, IPv6Address, ip_address
from urllib.parse import quote

import ifaddr
import segno
from platformdirs import user_state_path

from pyhwr.base.errors import InputError
from pyhwr.base.files import atomic_write, private_folder
from pyhwr.base.outputs import Replaces

_SECRET_BYTES, _SHORTEST_SECRET = 16, 12


def _own_secret() -> str:
    """It is kept, so that a tablet and programs need not join again after a restart."""
    path = private_folder(user_state_path("pyhwr", appauthor=False)) / "secret"
    if path.is_file() and len(secret := path.read_text(errors="replace").strip()) >= _SHORTEST_SECRET:
        return secret
    with atomic_write(path, Replaces.IN_PLACE, private=True) as stream:
        stream.write(f"{(secret := secrets.token_urlsafe(_SECRET_BYTES))}\n".encode())
    return secret


def secret_for(host: str, given: str | None) -> str | None:
    """What requests to a server on this address must show, if anything."""
    if given is None:
        return None if ip_address(host).is_loopback else _own_secret()
    if len(given) < _SHORTEST_SECRET or not all("!" <= character <= "~" for character in given):
        raise InputError(f"a secret has {_SHORTEST_SECRET} or more ASCII characters, and no spaces.")
    return given


def _addresses(version: int) -> list[IPv4Address | IPv6Address]:
    """This machine's, with those of home networks first and the loopback last."""
    ips = (ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips)
    found = (ip_address(ip if isinstance(ip, str) else ip[0]) for ip in ips)
    usable = [address for address in found if address.version == version and not address.is_link_local]
    return sorted(usable, key=lambda a: (a.is_loopback, not str(a).startswith("192.168."), not a.is_private))


def print_invitation(host: str, port: int, secret: str | None) -> None:
    """Print the pad's address and, if there is a secret, a QR code of it."""
    own = ip_address(host)
    addresses = (_addresses(own.version) if own.is_unspecified else []) or [own]
    query = f"?secret={quote(secret, safe='')}" if secret else ""
    first, *others = (f"http://{f'[{a}]' if a.version == 6 else a}:{port}/{query}" for a in addresses)
    print(f"The pad is at {first} (Ctrl+C stops the server).")
    for other in others:
        print(f"It is also at {other}")
    if secret:
        segno.make(first, error="l").terminal(compact=True)
    print(end="", flush=True)
