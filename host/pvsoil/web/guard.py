"""Keeps other sites' pages from using the dashboard through a visitor's browser."""

from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, PlainTextResponse, Response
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

    def _is_our_page(self, headers: Headers) -> bool:
        """A proxy may have put our own address in `Host`, or left out the port.

        Over HTTPS the browser then says whose page it is. Over HTTP another site cannot send JSON without our leave.
        """
        host = headers.get("host", "")
        origin = urlsplit(headers.get("origin", "//" + host))
        if origin.netloc == host or "sec-fetch-site" in headers:
            return origin.netloc == host or headers["sec-fetch-site"] == "same-origin"
        named = origin.hostname in (self._hosts or ()) and origin.hostname not in LOOPBACK_NAMES
        return named and headers.get("content-type") == "application/json"

    def _refusal(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        try:
            if self._hosts is not None and urlsplit("//" + host).hostname not in self._hosts:
                return "This host name is not served. Add it with --allow-host."
            if scope["method"] not in ("GET", "HEAD"):
                if not self._is_our_page(headers):
                    return "Requests from other sites are refused. Behind a proxy, add its name with --allow-host."
                if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > _MAX_BODY_BYTES:
                    return f"A request states its length, of at most {_MAX_BODY_BYTES} bytes."
        except ValueError:
            return "A header is malformed."
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                # So that Back shows nothing old, and nothing after signing out.
                caching = "no-cache" if scope["path"].startswith("/static/") else "no-store"
                for name, value in (_HEADERS | {"Cache-Control": caching}).items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (_refused(scope, refusal) if refusal else self._app)(scope, receive, send_with_headers)


def wants_page(scope: Scope) -> bool:
    """Whether a person will read the answer. Some programs accept HTML by default, but only browsers ask for XHTML."""
    return not scope["path"].startswith(("/api/", "/metrics")) or "xhtml" in Headers(scope=scope).get("accept", "")


def _refused(scope: Scope, refusal: str) -> Response:
    return PlainTextResponse(refusal, 403) if wants_page(scope) else JSONResponse({"detail": refusal}, 403)
