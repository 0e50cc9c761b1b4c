"""The routes. Only `/recognize` is public; those under `/pad/` serve the writing pad and may change."""

import asyncio
import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from pyhwr.apps.server.bodies import MAX_BODY_BYTES, Body, parse_json, read_body
from pyhwr.apps.server.service import Service
from pyhwr.base.errors import InputError
from pyhwr.ink.files.limits import LimitError

_PAD = Path(__file__).with_name("pad")
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

Work = Callable[[Request, bytes], Any]  # gives content and its media type, or else what is to be sent as JSON


def _json(value: Any, status: int = 200, headers: Any = None) -> Response:
    return Response(json.dumps(value), status, headers, "application/json")


async def _content(request: Request) -> bytes:
    too_large = LimitError(f"the body is larger than the server's limit of {MAX_BODY_BYTES >> 20} MB.")
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    content = bytearray()
    async for chunk in request.stream():
        content += chunk
        if len(content) > MAX_BODY_BYTES:
            raise too_large
    return bytes(content)


def _body(request: Request, content: bytes) -> Body:
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    return read_body(content, media_type, request.query_params)


def _static(path: Path) -> Route:
    content = path.read_bytes()

    async def endpoint(_: Request) -> Response:
        return Response(content, media_type=_MEDIA_TYPES[path.suffix])

    return Route("/" if path.suffix == ".html" else f"/pad/{path.name}", endpoint)


async def _wrong_route(request: Request, error: Any) -> Response:
    message = f"{request.method} is not served at this path. POST ink to /recognize."
    return _json({"error": message}, error.status_code, error.headers)


def make_app(service: Service) -> Starlette:
    # Requests take turns in one thread: they share the memory of lines, and more would only share a core.
    worker = ThreadPoolExecutor(1)

    def route(method: str, path: str, work: Work) -> Route:
        def respond(request: Request, content: bytes) -> Response:
            answer = work(request, content)
            return Response(answer[0], media_type=answer[1]) if isinstance(answer, tuple) else _json(answer)

        async def endpoint(request: Request) -> Response:
            try:
                return await asyncio.wrap_future(worker.submit(respond, request, await _content(request)))
            except InputError as error:
                return _json({"error": str(error)}, 413 if isinstance(error, LimitError) else 400)
            except ClientDisconnect:
                return _json({"error": "the body was cut short."}, 400)
            except OSError as error:
                return _json({"error": f"the folder of profiles cannot be used: {error.strerror}."}, 500)

        return Route(path, endpoint, methods=[method])

    routes = [
        route("POST", "/recognize", lambda *sent: service.recognize(_body(*sent))),
        route("POST", "/pad/sheets", lambda *sent: service.sheets(_body(*sent))),
        route("POST", "/pad/inkml", lambda *sent: service.inkml(_body(*sent))),
        route("POST", "/pad/enrol", lambda _, content: service.enrol(parse_json(content))),
        route("GET", "/pad/writers", lambda *_: service.writers()),
        route("GET", "/pad/example", lambda *_: service.example()),
        *(_static(path) for path in _PAD.iterdir() if path.suffix in _MEDIA_TYPES),
    ]
    return Starlette(routes=routes, exception_handlers={HTTPException: _wrong_route})
