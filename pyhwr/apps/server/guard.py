"""Keeps strangers and other sites' pages out.

A browser lets any page send requests to this machine. It names that page in `Origin`; and where the page's
own host name has been pointed at this machine (DNS rebinding), that name is in `Host`.
"""

import re
from collections.abc import Iterable
from hmac import compare_digest
from ipaddress import ip_address
from urllib.parse import quote, unquote

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pyhwr.base.errors import InputError

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::\d+)?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
_COOKIE_SECONDS = 400 * 86_400  # browsers allow no more


def _name_in(host: str) -> str | None:
    """Without any port, which a proxy or a tunnel may change."""
    match = _HOST.fullmatch(host.lower())
    return match and (match[1] or match[2])


def host_name(given: str) -> str:
    """Of `NAME`, `NAME:PORT`, or an address as a browser shows it."""
    host = given.rpartition("://")[2].rstrip("/")
    if not (name := _name_in(host) or _name_in(f"[{host}]")):
        raise InputError(f"{given!r} is not a host name. Give one such as laptop.local.")
    return name


class Guard:
    """names: host names to answer to, beside localhost. any_address: or only those of the loopback.

    secret: what every request must show, if anything.
    """

    def __init__(
        self, app: ASGIApp, names: Iterable[str] = (), any_address: bool = False, secret: str | None = None
    ) -> None:
        self._app, self._any_address, self._secret = app, any_address, secret
        self._names = {"localhost", *map(host_name, names)}

    def _is_ours(self, host: str) -> bool:
        if (name := _name_in(host)) in self._names:
            return True
        try:
            return ip_address(name or "").is_loopback or self._any_address
        except ValueError:
            return False

    def _objection(self, request: Request) -> str | None:
        host = request.headers.get("host", "").lower()
        if not self._is_ours(host):
            return (
                f"the Host {host[:100]!r} is not this server's. If it should be, start it with --allow-host."
            )
        origin = request.headers.get("origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return f"the Origin {origin[:100]!r} is another site, whose pages may not use this server."
        return None

    def _instead(self, request: Request) -> Response | None:
        """The answer to a request that does not reach the routes."""
        if objection := self._objection(request):
            return JSONResponse({"error": objection}, 403)
        if self._secret is None:
            return None
        cookie = f"pyhwr-{request.scope['server'][1]}"  # a host's ports share their cookies
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        shown = [
            request.query_params.get("secret", ""),
            unquote(request.cookies.get(cookie, "")),
            token.strip() if scheme.lower() == "bearer" else "",
        ]
        if not any(compare_digest(each.encode(errors="replace"), self._secret.encode()) for each in shown):
            cause = (
                "this server needs its secret. Open the address that pyhwr serve printed, or send the secret "
                "in the header Authorization: Bearer SECRET."
            )
            return JSONResponse({"error": cause}, 401, {"WWW-Authenticate": "Bearer"})
        if request.scope["path"] == "/" and shown[0]:
            response = RedirectResponse("./", 303)  # so that the secret does not stay in the address bar
            response.set_cookie(cookie, quote(self._secret, safe=""), _COOKIE_SECONDS, httponly=True)
            return response
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self._instead(Request(scope)) or self._app
        await app(scope, receive, send_with_headers)
