"""Keeps the board's clock set, from an NTP server or else from the collector."""

from ..core import protocol
from ..core.encoding import decode_object
from .datagrams import Ntp, nonce

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .clock import PicoClock
    from .link import PicoLink

_SYNC_MS, _RETRY_MS = 3600000, 30000
_FRESH_MS = 5000  # an answer that took longer is too old


class TimeSetter:
    def __init__(
        self, station: str, server: str, clock: "PicoClock", link: "PicoLink", dns: "Callable[[], str | None]"
    ) -> None:
        self._topic = protocol.topic(station, "records")
        self._clock = clock
        self._link = link
        self._ntp = None if server == "collector" else Ntp(server, dns)
        self._due_ms = 0
        self._ntp_failed = False
        self._asked: tuple[str, int] | None = None  # the stream named in the question, and when it was put
        link.overhear = self._hear

    def step(self) -> None:
        now = self._clock.ticks_ms()
        if now < self._due_ms:
            return
        if self._ntp and not self._ntp_failed:
            try:
                time_ms = self._ntp.time_ms(now)
                if time_ms:
                    self._set(time_ms)
                return
            except OSError:
                self._ntp_failed = True
        stream = protocol.TIME_STREAM + str(int.from_bytes(nonce(3), "big"))
        question = '{"v":' + str(protocol.VERSION) + ',"stream":"' + stream + '","records":[]}'
        if self._link.publish(self._topic, question.encode(), False, 0):
            self._asked = (stream, now)
        elif now - self._due_ms < _RETRY_MS:  # the broker may be about to answer
            return
        self._due_ms, self._ntp_failed = now + _RETRY_MS * (10 if self._clock.synchronised() else 1), False

    def _hear(self, payload: bytes) -> None:
        if self._asked and self._asked[0].encode() in payload:
            time, took_ms = (decode_object(payload) or {}).get("time"), self._clock.ticks_ms() - self._asked[1]
            self._asked = None
            if type(time) is int and took_ms < _FRESH_MS:
                self._set(1000 * time + 500 + took_ms // 2)

    def _set(self, time_ms: int) -> None:
        self._clock.set(time_ms)
        self._due_ms = self._clock.ticks_ms() + _SYNC_MS
