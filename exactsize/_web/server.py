"""Serving the page to this computer's own browser, and to nothing else."""

import os
import re
import socket
from collections.abc import Callable
from contextlib import closing

import uvicorn
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from exactsize._web.app import build
from exactsize._web.worker import Worker

LOOPBACK = "127.0.0.1"
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]+)?")
# The browser itself then loads nothing from elsewhere. Shiny has inline scripts, and evaluates its panels' conditions.
_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'"
)
_SHUTDOWN_SECONDS = 3


def listen(port: int) -> socket.socket:
    """Port 0 is any that is free."""
    listener = socket.socket()
    try:
        if os.name == "posix":  # to start again at once; on Windows it would take a port that is in use
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((LOOPBACK, port))
        listener.listen()
    except OSError:
        listener.close()
        raise
    return listener


def serve(listener: socket.socket, announce: Callable[[str], None]) -> None:
    """Until it is interrupted. ``announce`` is told the address."""
    with listener, closing(Worker()) as worker:
        config = uvicorn.Config(
            guarded(build(worker)),
            log_level="warning",
            lifespan="off",
            proxy_headers=False,
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        )
        announce(f"http://{LOOPBACK}:{listener.getsockname()[1]}/")
        uvicorn.Server(config).run(sockets=[listener])


def guarded(app: ASGIApp) -> ASGIApp:
    """Any site that is open in the browser can reach loopback. Its Origin gives it away, or its Host does."""

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["content-security-policy"] = _POLICY
            await send(message)

        if _is_from_the_page(scope):
            await app(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse("Open the address that exactsize serve printed.", 403)(scope, receive, send)

    return guard


def _is_from_the_page(scope: Scope) -> bool:
    headers = Headers(scope=scope)
    host, origin = headers.get("host", ""), headers.get("origin")
    if not _OWN_HOST.fullmatch(host):
        return False
    if scope["type"] == "websocket":
        return origin == f"http://{host}"
    return scope["method"] in ("GET", "HEAD") and origin in (None, f"http://{host}")  # the page uploads nothing
