"""The ways by which notices go out, beside MQTT."""

from collections.abc import Sequence

from .outbox import Channel
from .webhook import Webhook


def channels_for(webhook: str | None, notify: Sequence[str]) -> dict[str, Channel]:
    """By name. Raises UserError for a bad URL."""
    channels: dict[str, Channel] = {"webhook": Webhook(webhook)} if webhook else {}
    if notify:
        from .notifier import Notifier

        channels |= {notifier.name: notifier for notifier in map(Notifier, notify)}
    return channels
