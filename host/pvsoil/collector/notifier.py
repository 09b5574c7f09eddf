"""Sends notices by email, to Teams, Discord, ntfy and whatever else Apprise knows. The URL is never shown."""

import logging
import re
import threading
import zlib
from urllib.parse import unquote

import apprise

from pvsoil_station.core.errors import UserError

from ..data.documents import Notice
from .outbox import Failure

_TRIES = 16  # Apprise does not say whether trying again can help. These take about three quarters of an hour
_NO_MENTION = str.maketrans({"@": "@\u200b", "<": "‹", ">": "›"})  # a station's words must not ring a whole channel
_EMAIL_LOGIN = re.compile(r"^(mailtos?://[^/?]*)(?=@)", re.IGNORECASE)  # up to the @ before the server's name
_CAUSE = "Socket Exception: "  # how Apprise logs the error behind a warning, such as a mail server's refusal
_LONGEST_REASON = 400  # characters
_thread = threading.local()  # `said` has the reasons that Apprise has logged during this thread's try


def _keep_reason(record: logging.LogRecord) -> bool:
    """Apprise tells why it failed only in its log. That also quotes the URL, so this filter lets none of it pass."""
    text = record.getMessage()
    if hasattr(_thread, "said") and (record.levelno >= logging.WARNING or text.startswith(_CAUSE)):
        _thread.said.append(text.removeprefix(_CAUSE).rstrip("."))
    return False


class Notifier:
    def __init__(self, url: str) -> None:
        logging.getLogger("apprise").addFilter(_keep_reason)
        logging.getLogger("apprise").setLevel(logging.DEBUG)
        self._url = url
        # No threads or time limit of Apprise's own: each try runs as an `Attempt`, which has both.
        asset = apprise.AppriseAsset(
            app_id="pvsoil", image_url_mask="", image_url_logo="", async_mode=False, service_timeout=0
        )
        self._service = apprise.Apprise(asset=asset)
        # Many a login is an address. Apprise would end the login at its @, and find no server.
        if not self._service.add(_EMAIL_LOGIN.sub(lambda login: login[1].replace("@", "%40"), url)):
            raise UserError(
                "A --notify URL is not one that Apprise knows. Write it like mailtos://USER:PASSWORD@HOST?to=ADDRESS,"
                " ntfys://HOST/TOPIC or discord://ID/TOKEN, or give the whole https:// URL of a Teams workflow."
                " In a password, write / as %2F, ? as %3F and # as %23."
            )
        self.name = f"{url.partition(':')[0]} notice {zlib.crc32(url.encode(errors='replace')):08x}"

    def __call__(self, notice: Notice) -> Failure | None:
        _thread.said = []
        if self._service.notify(
            title=f"{notice.station}: {notice.kind} {notice.state}",
            body=notice.message.translate(_NO_MENTION),
            notify_type=apprise.NotifyType.WARNING if notice.state == "raised" else apprise.NotifyType.SUCCESS,
            body_format=apprise.NotifyFormat.TEXT,
        ):
            return None
        return Failure(_without_url(": ".join(_thread.said), self._url)[:_LONGEST_REASON] or "not taken", _TRIES)


def _without_url(text: str, url: str) -> str:
    """Any part after the scheme may be a token, even the host. A short part is hidden only where it stands alone."""
    values = re.sub(r"[?&][\w-]+=", " ", url.partition("://")[2])
    parts = sorted(set(re.findall(r"[\w.~-]+", f"{values} {unquote(values)}")), key=len, reverse=True)
    patterns = [re.escape(part) if len(part) > 6 else rf"(?<![\w.]){re.escape(part)}(?!\.?\w)" for part in parts]
    return " ".join(re.sub("|".join(patterns) or "(?!)", "...", text).split())
