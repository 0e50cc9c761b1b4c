"""The routes. Only `/recognize` is public; those under `/pad/` serve the writing pad and may change."""

import asyncio
import hashlib
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from pyhwr.apps.server.bodies import MAX_BODY_BYTES, checked_text, parse_json, read_body, within_limits
from pyhwr.apps.server.jobs import Job, Lane, Lanes
from pyhwr.apps.server.pad_service import NotOpenError, PadService
from pyhwr.apps.server.recognize import recognize
from pyhwr.base.errors import InputError
from pyhwr.ink.files.builder import DAMAGE, describe
from pyhwr.ink.files.limits import LimitError

MAX_WAITING = 100  # requests in one lane

_PAD = Path(__file__).with_name("pad")
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_STATUS = {LimitError: 413, NotOpenError: 409}

# It gives content, its media type and warnings; or else what is to be sent as JSON.
Work = Callable[[Request, bytes, Job], Any]


def _json(value: Any, status: int = 200, headers: Any = None) -> Response:
    return Response(json.dumps(value), status, headers, "application/json")


def _answer(work: Work, request: Request, content: bytes, job: Job) -> Response:
    try:
        answer = work(request, content, job)
    except InputError as error:
        return _json({"error": str(error)}, _STATUS.get(type(error), 400))
    except OSError as error:
        return _json({"error": f"{Path(error.filename or 'a file').name}: {error.strerror}."}, 500)
    if not isinstance(answer, tuple):
        return _json(answer)
    output, media_type, warnings = answer
    return Response(output, 200, {"Pyhwr-Warnings": json.dumps(warnings)} if warnings else None, media_type)


def _from_pad(work: Callable[[dict[str, Any], Job], Any]) -> Work:
    """For a route whose body is a JSON object that the pad made."""

    def with_object(_: Request, content: bytes, job: Job) -> Any:
        try:
            with within_limits():
                sent = parse_json(content)
            return work(sent, job)
        except InputError:
            raise
        except DAMAGE as error:
            raise InputError(f"the request is not one of this pad's: {describe(error)}. Reload it.") from None

    return with_object


class _Dispatcher:
    """Hands requests to the lanes, and ends a request's work when its client leaves."""

    def __init__(self) -> None:
        self._lanes, self._waiting = Lanes(), dict.fromkeys(Lane, 0)
        self._named: dict[str, Job] = {}

    def route(self, method: str, path: str, lane: Lane, work: Work) -> Route:
        async def endpoint(request: Request) -> Response:
            try:
                content = await request.body()
            except ClientDisconnect:
                return _json({"error": "the body was cut short."}, 400)
            if self._waiting[lane] >= MAX_WAITING:
                cause = f"{MAX_WAITING} requests are waiting already. Try again later."
                return _json({"error": cause}, 503, {"Retry-After": "5"})
            job, future = self._lanes.submit(lane, lambda job: _answer(work, request, content, job))
            answered = asyncio.wrap_future(future)
            left: asyncio.Future[Any] = asyncio.ensure_future(request.receive())
            self._named[name := request.headers.get("pyhwr-job", "")] = job
            self._waiting[lane] += 1
            try:
                await asyncio.wait([answered, left], return_when=asyncio.FIRST_COMPLETED)
                return answered.result() if answered.done() else _json({"error": "the client left."}, 400)
            finally:
                job.is_abandoned = True
                answered.cancel()
                left.cancel()
                self._named.pop(name, None)
                self._waiting[lane] -= 1

        return Route(path, endpoint, methods=[method])

    async def progress(self, request: Request) -> Response:
        job = self._named.get(request.query_params.get("job") or "none")
        return _json(job.share_done if job else None)


def _static_routes() -> Iterator[Route]:
    def route(address: str, content: bytes, suffix: str) -> Route:
        async def endpoint(_: Request) -> Response:
            return Response(content, media_type=_MEDIA_TYPES[suffix])

        return Route(f"/{address}", endpoint)

    worker, addresses, digest = _PAD / "offline.js", [], hashlib.sha256()
    for path in sorted({path for path in _PAD.iterdir() if path.suffix in _MEDIA_TYPES} - {worker}):
        address, content = "" if path.suffix == ".html" else f"pad/{path.name}", path.read_bytes()
        addresses.append(f"./{address}")
        digest.update(content)
        yield route(address, content, path.suffix)
    # A service worker answers only for addresses below its own, and is installed anew when its text changes.
    head = f"self.files = {json.dumps(addresses)}; // {digest.hexdigest()}\n"
    yield route(worker.name, head.encode() + worker.read_bytes(), worker.suffix)


async def _wrong_route(request: Request, error: Any) -> Response:
    message = f"{request.method} is not served at this path. POST ink to /recognize."
    return _json({"error": message}, error.status_code, error.headers)


def make_app(pad: PadService) -> Starlette:
    dispatcher, lessons = _Dispatcher(), pad.lessons

    def recognize_body(request: Request, content: bytes, job: Job) -> Any:
        media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
        return recognize(pad.readers, read_body(content, media_type, request.query_params), job)

    def open_file(request: Request, content: bytes, _: Job) -> Any:
        return pad.open_file(content, checked_text(request.query_params.get("name", "the file"), "name"))

    for_pad: dict[str, tuple[Lane, Callable[[dict[str, Any], Job], Any]]] = {
        "read": (Lane.writing, pad.read),
        "read-file": (Lane.notes, pad.read),
        "state": (Lane.quick, lambda *_: pad.state()),
        "example": (Lane.quick, lambda *_: pad.example()),
        "pdf": (Lane.notes, lambda sent, _: pad.pdf(sent)),
        "locate": (Lane.notes, lambda sent, _: pad.locate(sent)),
        "notes": (Lane.notes, lambda _, job: pad.folder.listing(job)),
        "note": (Lane.notes, lambda sent, _: pad.open_note(sent["key"])),
        "keep-corrections": (Lane.saving, lambda sent, _: pad.folder.keep(**sent)),
        "search": (Lane.search, lambda sent, job: pad.search(sent["query"], job)),
        "lesson": (Lane.lessons, lessons.prepare),
        "keep-lesson": (Lane.lessons, lambda sent, _: lessons.keep(sent["lesson"])),
        "undo-lesson": (Lane.lessons, lambda sent, _: lessons.undo(sent["writer"])),
        "rename-writer": (Lane.lessons, lambda sent, _: lessons.rename(sent["writer"], sent["name"])),
        "remove-writer": (Lane.lessons, lambda sent, _: lessons.remove(sent["writer"])),
    }
    routes = [
        dispatcher.route("POST", "/recognize", Lane.programs, recognize_body),
        dispatcher.route("POST", "/pad/open", Lane.notes, open_file),
        *(
            dispatcher.route("POST", f"/pad/{n}", lane, _from_pad(work))
            for n, (lane, work) in for_pad.items()
        ),
        Route("/pad/progress", dispatcher.progress),
        *_static_routes(),
    ]
    handlers = dict.fromkeys((404, 405), _wrong_route)
    return Starlette(routes=routes, exception_handlers=handlers, max_body_size=MAX_BODY_BYTES)
