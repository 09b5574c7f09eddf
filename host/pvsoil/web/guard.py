"""Keeps other sites' pages from using the dashboard through a visitor's browser."""

from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK_NAMES = ("127.0.0.1", "localhost", "::1")
_MAX_BODY_BYTES = 10_000
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


class Guard:
    """With `hosts`, other names are refused, so that a site cannot point its own name at this machine."""

    def __init__(self, app: ASGIApp, hosts: list[str] | None) -> None:
        self._app = app
        self._hosts = hosts

    def _refusal(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        try:
            if self._hosts is not None and urlsplit("//" + host).hostname not in self._hosts:
                return "This host name is not served. Add it with --allow-host."
            if scope["method"] not in ("GET", "HEAD"):
                if urlsplit(headers.get("origin", "//" + host)).netloc != host:
                    return "Requests from other sites are refused."
                if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > _MAX_BODY_BYTES:
                    return f"A request states its length, of at most {_MAX_BODY_BYTES} bytes."
        except ValueError:
            return "A header is malformed."
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (JSONResponse({"detail": refusal}, 403) if refusal else self._app)(scope, receive, send_with_headers)
