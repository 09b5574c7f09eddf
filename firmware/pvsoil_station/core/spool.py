"""The records on disk: numbered, append-only, in segment files named `v1-STREAM-FIRSTSEQ.log`.

The version, the stream and the first number are in the names, where damage to the contents cannot reach them.
"""

import binascii
import os

from . import frames
from .encoding import encode
from .errors import UserError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .ports import Files

VERSION = 1
_CURSOR = "cursor"
_MAX_SEGMENT_BYTES = 262144
_MIN_FRAME_BYTES = 30
_CHUNK_BYTES = 1024  # a microcontroller's heap has no larger gaps to spare
_SEQ_PREFIX = b'{"seq":'
_ENOSPC = 28


class Spool:
    def __init__(self, files: "Files", max_bytes: int, log: "Callable[[str], None]") -> None:
        self.files = files
        self._max_bytes = max_bytes
        self._segment_bytes = min(_MAX_SEGMENT_BYTES, max_bytes // 8)
        self._log = log
        self._damage: set[int] = set()
        self.stream = binascii.hexlify(os.urandom(6)).decode()
        self.segments: list[int] = []  # the first number of each
        self.size = 0
        self.acked = 0  # everything up to this number is acknowledged
        self.sent = 0  # nothing after this number was ever published
        self.next_seq = 1
        self._find_segments()
        if self.segments:
            self._resume()
        else:
            self.save_cursor()

    @property
    def damaged(self) -> int:
        """The number of damaged places found since the start."""
        return len(self._damage)

    @property
    def backlog(self) -> int:
        return self.next_seq - 1 - self.acked

    @property
    def used(self) -> float:
        """The share of its limit that unacknowledged entries take."""
        held = self.next_seq - self.segments[0] if self.segments else 0
        return self.size / self._max_bytes * min(1, self.backlog / held) if held else 0.0

    def name(self, first_seq: int) -> str:
        return f"v{VERSION}-{self.stream}-{first_seq:012d}.log"

    def append(self, entry: "dict[str, Any]") -> None:
        """Numbers the entry and stores it durably, or raises OSError."""
        data = frames.frame(_SEQ_PREFIX + str(self.next_seq).encode() + b"," + encode(entry)[1:])
        while self.size + len(data) > self._max_bytes:
            if not self._free_oldest():
                raise OSError(_ENOSPC, "the spool is full of unacknowledged records (spool.max_mb)")
        while True:
            try:
                self._write(data)
                break
            except OSError as error:
                if error.args[0] != _ENOSPC or not self._free_oldest():
                    raise
        self.next_seq += 1

    def save_cursor(self) -> None:
        """Not synced: a stale cursor only makes the station send some records again."""
        try:
            self.files.overwrite(_CURSOR, frames.frame(f"{self.stream} {self.acked:015d} {self.sent:015d}".encode()))
        except OSError:
            pass  # the same fault stops `append`, which reports it

    def note_damage(self, after_seq: int) -> None:
        if after_seq not in self._damage and len(self._damage) < 1000:
            self._damage.add(after_seq)
            self._log(f"The spool is damaged after record {after_seq}; every intact record is kept.")

    def segment_size(self, first_seq: int) -> int:
        try:
            return self.files.size(self.name(first_seq))
        except OSError:
            return 0

    def _write(self, data: bytes) -> None:
        before = self.segment_size(self.segments[-1]) if self.segments else 0
        if not self.segments or (before >= self._segment_bytes and self.segments[-1] != self.next_seq):
            self.segments.append(self.next_seq)
            before = 0
        try:
            self.files.append(self.name(self.segments[-1]), data)
        except OSError:
            self.size += self.segment_size(self.segments[-1]) - before  # a part may have been written
            raise
        self.size += len(data)

    def _free_oldest(self) -> bool:
        if len(self.segments) < 2 or self.segments[1] - 1 > self.acked:
            return False
        name = self.name(self.segments[0])
        if name in self.files.names():
            self.files.remove(name)
        self.segments.pop(0)
        self.size = sum(self.segment_size(first) for first in self.segments)
        return True

    def _find_segments(self) -> None:
        for name in self.files.names():
            parts = name[1:-4].split("-")
            if not (name.startswith("v") and parts[0].isdigit()):
                continue
            if int(parts[0]) > VERSION:
                raise UserError(f"The spool is in format {parts[0]}, from a newer pvsoil. Upgrade pvsoil to open it.")
            if len(parts) != 3 or not parts[2].isdigit() or not name.endswith(".log"):
                continue
            if self.segments and parts[1] != self.stream:
                raise UserError(f"The spool holds files of two streams, {self.stream} and {parts[1]}. Move one away.")
            self.stream = parts[1]
            self.segments.append(int(parts[2]))
        self.segments.sort()
        self.size = sum(self.segment_size(first) for first in self.segments)

    def _resume(self) -> None:
        """Picks the next number. Reusing one that was published would make the collector drop the new record."""
        reader = Reader(self, self.segments[-1] - 1)
        while reader.next_stored():
            pass
        last = reader.seq + reader.damaged_pieces
        try:
            body = frames.body_of(self.files.read(_CURSOR, 0, 200).strip(frames.START + frames.END))
        except OSError:
            body = None
        words = body.decode().split() if body else [""]
        if words[0] == self.stream:
            self.acked, self.sent = int(words[1]), int(words[2])
            if self.sent > reader.seq:
                self.note_damage(reader.seq)
        else:
            self._log("The spool's cursor is lost, so all that the spool holds is sent again.")
            self.acked = self.segments[0] - 1
            self.sent = last + _MAX_SEGMENT_BYTES // _MIN_FRAME_BYTES  # as many as a cut segment could have held
        self.next_seq = max(last, self.sent) + 1
        self.save_cursor()


class Reader:
    """Reads the intact entries after a number, in order and in little memory. It follows later appends."""

    def __init__(self, spool: Spool, after_seq: int) -> None:
        self._spool = spool
        self._after = after_seq
        earlier = [first for first in spool.segments if first <= after_seq + 1]
        self._segment = earlier[-1] if earlier else 0
        self._offset = 0
        self._rest = b""
        self._pieces: list[bytes] = []  # in reverse
        self._held: bytes | None = None
        self.seq = max(0, self._segment - 1)  # of the last intact entry passed
        self.damaged_pieces = 0  # since that entry

    def next(self) -> "bytes | None":
        """The next entry's JSON, whose number is then `seq`, or None at the end."""
        body = self._held or self.next_stored()
        # After a failed sync an entry may be in the file without being safe. It waits for its second try.
        self._held = body if body and self.seq >= self._spool.next_seq else None
        return None if self._held else body

    def next_stored(self) -> "bytes | None":
        while self._pieces or self._fill():
            piece = self._pieces.pop()
            body = frames.body_of(piece)
            if body is None or not body.startswith(_SEQ_PREFIX):
                self.damaged_pieces += 1
                self._spool.note_damage(self.seq)
                continue
            seq = int(body[len(_SEQ_PREFIX) : body.index(b",")])
            if seq > self.seq:
                if seq > max(self.seq + 1, self._spool.segments[0]):
                    self._spool.note_damage(self.seq)
                self.seq, self.damaged_pieces = seq, 0
                if seq > self._after:
                    return body
        return None

    def _fill(self) -> bool:
        while not self._pieces:
            size = self._spool.segment_size(self._segment) if self._segment else 0
            if self._offset >= size:
                if not self._spool.segments or self._spool.segments[-1] <= self._segment:
                    return False
                self._segment = min(first for first in self._spool.segments if first > self._segment)
                self._offset, self._rest = 0, b""
                continue
            count = min(_CHUNK_BYTES, size - self._offset)
            pieces = frames.pieces(self._rest + self._read(count))
            self._offset += count
            self._rest = pieces.pop() if self._offset < size and len(pieces[-1]) < frames.MAX_BYTES else b""
            self._pieces = [piece for piece in reversed(pieces) if piece]
        return True

    def _read(self, count: int) -> bytes:
        for _ in range(3):
            try:
                return self._spool.files.read(self._spool.name(self._segment), self._offset, count)
            except OSError:
                pass
        return b"unreadable"  # a bad sector is damage like any other, and must not stop all later records
