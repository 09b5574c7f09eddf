"""Posts alerts to a URL. The URL is often a secret, so it is never shown."""

import http.client
import json
import logging
import time
from urllib.parse import urlsplit

from pvsoil_station.core.errors import UserError

from ..data.documents import Notice

log = logging.getLogger(__name__)
_TIMEOUT_S = 5
_LONGEST_REST_S = 300


class Webhook:
    def __init__(self, url: str) -> None:
        try:
            self._url = urlsplit(url)
            self._port = self._url.port
            if self._url.scheme not in ("http", "https") or not self._url.hostname or self._url.username:
                raise ValueError
        except ValueError:
            raise UserError("The webhook must be a URL like https://HOST/PATH, with no user name in it.") from None
        self._rest_s = self._next_try = 0.0

    def __call__(self, notice: Notice) -> bool:
        if time.monotonic() < self._next_try:
            return False
        url = self._url
        kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
        text = f"{notice.station}: {notice.kind} {notice.state}. {notice.message}"
        # Chat services show `text`, and would read these three characters as markup.
        text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        connection = kind(url.hostname or "", self._port, timeout=_TIMEOUT_S)
        try:
            path = (url.path or "/") + ("?" + url.query if url.query else "")
            connection.request(
                "POST", path, json.dumps(vars(notice) | {"text": text}), {"Content-Type": "application/json"}
            )
            status = connection.getresponse().status
            problem = None if 200 <= status < 300 else f"status {status}"
        except (OSError, ValueError, http.client.HTTPException) as error:
            problem = type(error).__name__
        finally:
            connection.close()
        self._rest_s = min(_LONGEST_REST_S, 2 * self._rest_s or 1) if problem else 0
        self._next_try = time.monotonic() + self._rest_s
        if problem:
            log.warning("The webhook failed (%s); trying again in %g s.", problem, self._rest_s)
        return problem is None
