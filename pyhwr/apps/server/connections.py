"""Clients that say too little, or too much."""

import asyncio
import time
from contextlib import suppress
from typing import Any

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

from pyhwr.apps.server.bodies import MAX_BODY_BYTES

MAX_CONNECTIONS = 200  # below the 256 open files that macOS allows by default
_LINGER_SECONDS, _SILENT_SECONDS = 30, 2


class Connection(H11Protocol):
    """When there are too many, the one whose client has kept it waiting longest is closed."""

    def connection_made(self, transport: Any) -> None:
        self.last_heard = time.monotonic()
        if len(self.connections) >= MAX_CONNECTIONS:
            waiting = [each for each in self.connections if isinstance(each, Connection) and each.is_waiting]
            if silent := min(waiting, key=lambda each: each.last_heard, default=None):
                self.connections.discard(silent)
                silent.transport.abort()
        super().connection_made(transport)

    def data_received(self, data: bytes) -> None:
        self.last_heard = time.monotonic()
        super().data_received(data)

    @property
    def is_waiting(self) -> bool:
        return self.cycle is None or self.cycle.response_complete or self.cycle.more_body

    def shutdown(self) -> None:
        """No answer is worth waiting for once the server is told to stop. Its work is then abandoned."""
        self.transport.abort()


class EarlyAnswers:
    """Reads and drops the rest of a body that was refused.

    Many clients send the whole body before they look at the answer, and would only see the connection reset.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        has_more, is_replaced = True, False

        async def receive_body() -> Message:
            nonlocal has_more
            message = await receive()
            has_more = message.get("more_body", False)
            return message

        async def send_unfinished(message: Message) -> None:
            await send({**message, "more_body": True} if message["type"] == "http.response.body" else message)

        async def send_as_json(message: Message) -> None:
            nonlocal is_replaced
            if message.get("status") == 413 and "json" not in Headers(raw=message["headers"])["content-type"]:
                is_replaced = True  # Starlette's own answer does not name the limit
                cause = f"the body is larger than the server's limit of {MAX_BODY_BYTES >> 20} MB."
                await JSONResponse({"error": cause}, 413)(scope, receive, send_unfinished)
            elif not is_replaced:
                await send_unfinished(message)

        await self._app(scope, receive_body, send_as_json)
        with suppress(TimeoutError):
            async with asyncio.timeout(_LINGER_SECONDS):
                while has_more:
                    await asyncio.wait_for(receive_body(), _SILENT_SECONDS)
        await send({"type": "http.response.body"})
