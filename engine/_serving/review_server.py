"""Serve a review page to this machine's user, and to no one else.

The token keeps other users of the machine out. The checks of `Host` and `Origin` keep out other
sites that the user's browser has open, even one whose name leads to the loopback address.
"""

import secrets
import socket
from collections.abc import Callable
from urllib.parse import parse_qsl

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

from draftwork._serving.file_draft import FileDraft
from draftwork._serving.review_page import ReviewPage
from draftwork._values.errors import DraftworkError

_LOOPBACK = "127.0.0.1"
_ACTIONS = ("accept", "reject", "settle")


def serve_review(draft: FileDraft, port: int, announce: Callable[[str], object]) -> None:
    """Runs until it is interrupted. With port 0, it takes any free one."""
    token = secrets.token_urlsafe()
    page = ReviewPage(draft, token)
    with socket.create_server((_LOOPBACK, port)) as listener:
        port = listener.getsockname()[1]
        config = uvicorn.Config(
            _application(page, token, port), log_level="warning", lifespan="off"
        )
        announce(f"http://{_LOOPBACK}:{port}{page.address()}")
        uvicorn.Server(config).run([listener])


def _application(page: ReviewPage, token: str, port: int) -> Starlette:
    hosts = [f"{name}:{port}".removesuffix(":80") for name in (_LOOPBACK, "localhost")]

    def is_allowed(request: Request) -> bool:
        host, origin = request.headers.get("host"), request.headers.get("origin")
        has_token = secrets.compare_digest(
            request.query_params.get("token", "").encode(), token.encode()
        )
        return has_token and host in hosts and origin in (None, f"http://{host}")

    async def respond(request: Request) -> Response:
        if not is_allowed(request):
            return PlainTextResponse("Open the address that draftwork review printed.", 403)
        action, problem = request.path_params["action"], None
        if request.method == "POST" and action in _ACTIONS:
            form = dict(parse_qsl((await request.body()).decode(errors="replace")))
            try:
                await run_in_threadpool(page.click, action, form)
                return RedirectResponse(page.address(), 303)
            except DraftworkError as error:
                problem = error
        nonce = secrets.token_urlsafe()
        html = await run_in_threadpool(page.html, nonce, problem)
        return HTMLResponse(html, 409 if problem else 200, _headers(nonce))

    return Starlette(routes=[Route("/{action:path}", respond, methods=["GET", "POST"])])


def _headers(nonce: str) -> dict[str, str]:
    policy = f"default-src 'none'; style-src 'nonce-{nonce}'; form-action 'self'"
    return {
        "Content-Security-Policy": f"{policy}; frame-ancestors 'none'",
        "Referrer-Policy": "same-origin",
        "Cache-Control": "no-store",
    }
