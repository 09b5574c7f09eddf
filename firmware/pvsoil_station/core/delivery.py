"""Publishes the spool. Only the collector's `ack` counts as delivery: brokers drop messages that they acknowledged."""

import random

from . import protocol
from .encoding import decode_object
from .spool import Reader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .journal import Journal
    from .ports import Link

_WINDOW = 8  # batches awaiting their `ack`
_FIRST_RETRY_MS = 4000
_LAST_RETRY_MS = 24000
_METERED_LAST_RETRY_MS = 240000
_METERED_PROBE_BYTES = 300  # all that is sent at each try while the collector is away
_ENTRIES_PER_TURN = 1000  # so that searching a long spool never holds up sampling


class _Batch:
    def __init__(self, seqs: "list[int]") -> None:
        self.last = seqs[-1]
        self.awaited = seqs


class Wanted:
    """The entries within any inclusive range of `numbers`, or within that of `times`.

    A third item of `times` that is 1 adds all events.
    """

    def __init__(self, times: "list[int] | None", numbers: "list[list[int]]") -> None:
        self.times = times
        self.numbers = numbers

    def has(self, seq: int, body: bytes) -> bool:
        if any(first <= seq <= last for first, last in self.numbers):
            return True
        if not self.times:
            return False
        entry = decode_object(body) or {}
        return bool(self.times[0] <= entry.get("time", -1) <= self.times[1] or (self.times[2] and "event" in entry))


class Lane:
    """Sends the entries after `done`, and goes back there whenever the acknowledgements stop.

    With `wanted`, it sends only those.
    """

    def __init__(
        self,
        station: str,
        journal: "Journal",
        link: "Link",
        batch_bytes: int,
        metered: bool,
        done: int,
        wanted: "Wanted | None",
    ) -> None:
        self._topic = protocol.topic(station, "records")
        self._journal = journal
        self._link = link
        self._batch_bytes = batch_bytes
        self._metered = metered
        self.done = done
        self.wanted = wanted
        self.busy = False  # whether `pump` has more to do at once
        self._session = 0
        self._retry_ms = _FIRST_RETRY_MS
        self._deadline_ms = 0
        self._rewind()

    @property
    def stalled(self) -> bool:
        return self._retry_ms > _FIRST_RETRY_MS

    def acknowledge(self, first: int, last: int) -> None:
        for batch in self._flight:
            batch.awaited = [seq for seq in batch.awaited if not first <= seq <= last]
        while self._flight and not self._flight[0].awaited:
            self.done = self._flight.pop(0).last
            self._retry_ms = _FIRST_RETRY_MS
            self._restart_timer()

    def pump(self, limit: int) -> None:
        """Sends what the window allows of the entries up to the number `limit`."""
        self.busy = False
        session = self._link.session
        if not session:
            return
        if session != self._session:
            self._session, self._retry_ms = session, _FIRST_RETRY_MS
            self._rewind()
        elif self._flight and self._link.ticks_ms() >= self._deadline_ms:
            self._retry_ms = min(2 * self._retry_ms, _METERED_LAST_RETRY_MS if self._metered else _LAST_RETRY_MS)
            self._rewind()
        while self._passed < limit and not self.busy and len(self._flight) < (1 if self.stalled else _WINDOW):
            self._send(self._gather(limit))
        if not self._flight:
            self.done = max(self.done, self._passed)  # past numbers that were damaged or not wanted

    def _rewind(self) -> None:
        self._reader = Reader(self._journal.spool, self.done)
        self._ahead: bytes | None = None
        self._passed = self.done
        self._flight: list[_Batch] = []

    def _restart_timer(self) -> None:
        jitter = self._retry_ms * random.getrandbits(8) // 512  # or a fleet would retry in step
        self._deadline_ms = self._link.ticks_ms() + self._retry_ms + jitter

    def _gather(self, limit: int) -> "list[tuple[int, bytes]]":
        entries: list[tuple[int, bytes]] = []
        size, most = 0, _METERED_PROBE_BYTES if self._metered and self.stalled else self._batch_bytes
        for _ in range(_ENTRIES_PER_TURN):
            self._ahead = self._ahead or self._reader.next()
            seq = self._reader.seq
            if self._ahead is None or seq > limit:
                self._passed = limit
                return entries
            body = self._journal.corrected(seq, self._ahead)
            if entries and size + len(body) > most:
                return entries
            self._ahead, self._passed = None, seq
            if not self.wanted or self.wanted.has(seq, body):
                entries.append((seq, body))
                size += len(body) + 1
        self.busy = True
        return entries

    def _send(self, entries: "list[tuple[int, bytes]]") -> None:
        if not entries:
            return
        spool = self._journal.spool
        if entries[-1][0] > spool.sent:
            spool.sent = entries[-1][0]
            spool.save_cursor()
        if not self._flight:
            self._restart_timer()
        self._flight.append(_Batch([seq for seq, _ in entries]))
        head = '{"v":' + str(protocol.VERSION) + ',"stream":"' + spool.stream + '","records":['
        # A refusal needs no handling of its own: the batch gets no `ack` and is sent again.
        self._link.publish(self._topic, head.encode() + b",".join([body for _, body in entries]) + b"]}", False, 1)


class Delivery:
    """The lane of new records, and beside it one for a `resend`, so that neither waits for the other."""

    def __init__(self, station: str, journal: "Journal", link: "Link", batch_bytes: int, metered: bool = False) -> None:
        self._spool = journal.spool
        self._route = (station, journal, link, batch_bytes, metered)
        self.new = Lane(*self._route, done=self._spool.acked, wanted=None)
        self.again: Lane | None = None

    @property
    def busy(self) -> bool:
        return self.new.busy or (self.again is not None and self.again.busy)

    @property
    def stream(self) -> str:
        return self._spool.stream

    def resend(self, times: "list[int] | None", numbers: "list[list[int]]") -> None:
        """Widens a resend that is under way, so that a second request never cancels the first."""
        if self.again and self.again.wanted:
            before, next_seq = self.again.wanted.times, self.again.done + 1
            if times and before:
                times = [min(times[0], before[0]), max(times[1], before[1]), times[2] or before[2]]
            left = [[max(first, next_seq), last] for first, last in self.again.wanted.numbers if last >= next_seq]
            times, numbers = times or before, left + numbers
        if len(numbers) > 2 * protocol.MAX_RANGES:
            numbers = [[min(first for first, _ in numbers), max(last for _, last in numbers)]]
        done = 0 if times else max(0, min(first for first, _ in numbers) - 1)
        self.again = Lane(*self._route, done=done, wanted=Wanted(times, numbers))

    def acknowledge(self, ack: "dict[str, Any]") -> None:
        first, last = ack.get("first"), ack.get("last")
        if ack.get("stream") == self._spool.stream and type(first) is int and type(last) is int:
            self.new.acknowledge(first, last)
            if self.again:
                self.again.acknowledge(first, last)

    def pump(self, limit: int) -> None:
        self.new.pump(limit)
        if self.new.done != self._spool.acked:
            self._spool.acked = self.new.done
            self._spool.save_cursor()
        if self.again:
            limit, wanted = self._spool.acked, self.again.wanted
            if wanted and not wanted.times:
                limit = min(limit, max(last for _, last in wanted.numbers))
            self.again.pump(limit)
            if self.again.done >= limit:
                self.again = None
