"""Posts alerts to a URL. The URL is often a secret, so it is never shown."""

import http.client
import json
import string
from urllib.parse import quote, urlsplit

from pvsoil_station.core.errors import UserError

from ..data.documents import Notice
from .outbox import Failure

_TIMEOUT_S = 5
_REFUSED_TRIES = 3  # of a notice that the service finds fault with
_FAILED_TRIES = 16  # of one on which it fails: about three quarters of an hour
_NOT_NOW = (408, 429)


class Webhook:
    def __init__(self, url: str) -> None:
        try:
            self._url = urlsplit(url)
            self._port = self._url.port
            if self._url.scheme not in ("http", "https") or not self._url.hostname or self._url.username:
                raise ValueError
        except ValueError:
            raise UserError("The webhook must be a URL like https://HOST/PATH, with no user name in it.") from None

    def __call__(self, notice: Notice) -> Failure | None:
        url = self._url
        kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
        text = f"{notice.station}: {notice.kind} {notice.state}. {notice.message}"
        # Chat services show `text`, and would read these three characters as markup.
        text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        connection = kind(url.hostname or "", self._port, timeout=_TIMEOUT_S)
        try:
            path = quote((url.path or "/") + ("?" + url.query if url.query else ""), safe=string.punctuation)
            connection.request(
                "POST", path, json.dumps(vars(notice) | {"text": text}), {"Content-Type": "application/json"}
            )
            status = connection.getresponse().status
        except TimeoutError:
            return Failure(f"no answer in {_TIMEOUT_S} s")
        except (OSError, ValueError, http.client.HTTPException) as error:
            return Failure(getattr(error, "strerror", None) or type(error).__name__)  # its whole text may quote the URL
        finally:
            connection.close()
        if 200 <= status < 300:
            return None
        reason = f"status {status} {http.client.responses.get(status, '')}".strip()
        return Failure(reason, _FAILED_TRIES if status >= 500 or status in _NOT_NOW else _REFUSED_TRIES)
