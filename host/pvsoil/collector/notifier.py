"""Sends notices by email, to Teams, Discord, ntfy and whatever else Apprise knows. The URL is never shown."""

import logging
import zlib

import apprise

from pvsoil_station.core.errors import UserError

from ..data.documents import Notice
from .outbox import Failure

_TRIES = 16  # Apprise does not say why a service failed. These take about three quarters of an hour
_NO_MENTION = str.maketrans({"@": "@\u200b", "<": "‹", ">": "›"})  # a station's words must not ring a whole channel


class Notifier:
    def __init__(self, url: str) -> None:
        logging.getLogger("apprise").setLevel(logging.CRITICAL)  # its warnings may quote the URL
        self._service = apprise.Apprise(
            asset=apprise.AppriseAsset(app_id="pvsoil", image_url_mask="", image_url_logo="")
        )
        if not self._service.add(url):
            raise UserError(
                "A --notify URL is not one that Apprise knows. Write it like mailtos://USER:PASSWORD@HOST?to=ADDRESS,"
                " ntfys://HOST/TOPIC, discord://ID/TOKEN or workflows://HOST/WORKFLOW/SIGNATURE."
            )
        self.name = f"{url.partition(':')[0]} notice {zlib.crc32(url.encode()):08x}"

    def __call__(self, notice: Notice) -> Failure | None:
        sent = self._service.notify(
            title=f"{notice.station}: {notice.kind} {notice.state}",
            body=notice.message.translate(_NO_MENTION),
            notify_type=apprise.NotifyType.WARNING if notice.state == "raised" else apprise.NotifyType.SUCCESS,
            body_format=apprise.NotifyFormat.TEXT,
        )
        return None if sent else Failure("not taken", _TRIES)
