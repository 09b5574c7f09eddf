"""DNS and NTP that never wait. MicroPython's own block for seconds, which is longer than the watchdog allows."""

import random
import socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_PATIENCE_MS = 3000
_NTP_TO_UNIX_S = 2208988800


def is_address(host: str) -> bool:
    return host.count(".") == 3 and host.replace(".", "").isdigit()


def split_port(text: str, usual: int) -> "tuple[str, int]":
    host, _, port = text.partition(":")
    return host, int(port or usual)


def nonce(count: int) -> bytes:
    return bytes([random.getrandbits(8) for _ in range(count)])


def socket_address(address: str, port: int) -> "Any":
    """Of an address in numbers, for which nothing is looked up."""
    return socket.getaddrinfo(address, port, socket.AF_INET)[0][-1]


class Query:
    """One datagram and its answer. Both this and `answer` may raise OSError."""

    def __init__(self, address: str, port: int, question: bytes, ticks_ms: int) -> None:
        self.sent_ms = ticks_ms
        self._socket: Any = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.setblocking(False)
            self._socket.connect(socket_address(address, port))
            self._socket.send(question)
        except OSError:
            self._socket.close()
            raise

    def answer(self, ticks_ms: int) -> "bytes | None":
        """None while it may still come. After anything else the query is over."""
        try:
            data: bytes | None = self._socket.read(512)
            if not data and ticks_ms - self.sent_ms > _PATIENCE_MS:
                raise OSError("no answer")
        except OSError:
            self._socket.close()
            raise
        if data:
            self._socket.close()
        return data or None


class Lookup:
    """The address of one name. `server` gives that of the DNS server, or None."""

    def __init__(self, host: str, server: "Callable[[], str | None]") -> None:
        self._host = "127.0.0.1" if host == "localhost" else host
        self._server = server
        self._query: Query | None = None
        self._question = b""
        self.known: str | None = self._host if is_address(self._host) else None  # the last answer

    def fresh(self, ticks_ms: int) -> "str | None":
        """None while it is being asked for. If that fails the last answer stands, and without one it raises OSError."""
        if is_address(self._host):
            return self._host
        try:
            if self._query is None:
                self._ask(ticks_ms)
            answer = self._query and self._query.answer(ticks_ms)
            if not answer:
                return None
            self.known = self._address_in(answer)
        except (OSError, IndexError):
            if self.known is None:
                self._query = None
                raise OSError("DNS gives no address for " + self._host)
        self._query = None
        return self.known

    def _ask(self, ticks_ms: int) -> None:
        server = self._server()
        if not server or server == "0.0.0.0":
            raise OSError("no DNS server")
        labels = b"".join([bytes((len(part),)) + part for part in self._host.rstrip(".").encode().split(b".")])
        self._question = nonce(2) + b"\x01\x00\x00\x01\x00\x00\x00\x00\x00\x00" + labels + b"\x00\x00\x01\x00\x01"
        address, port = split_port(server, 53)
        self._query = Query(address, port, self._question, ticks_ms)

    def _address_in(self, data: bytes) -> str:
        at = len(self._question)
        for _ in range(data[7] if data[:2] == self._question[:2] else 0):
            while 0 < data[at] < 0xC0:  # a name ends with a zero, or with a pointer to another
                at += data[at] + 1
            at += 12 if data[at] else 11
            size = data[at - 2] << 8 | data[at - 1]
            if data[at - 10 : at - 8] == b"\x00\x01" and size == 4 and at + 4 <= len(data):
                return ".".join([str(byte) for byte in data[at : at + 4]])
            at += size
        raise OSError("not found")


class Ntp:
    def __init__(self, server: str, dns: "Callable[[], str | None]") -> None:
        host, self._port = split_port(server, 123)
        self._lookup = Lookup(host, dns)
        self._query: Query | None = None
        self._mark = b""

    def time_ms(self, ticks_ms: int) -> "int | None":
        """Since 1970 UTC, or None while it is being asked for. Raises OSError if that fails."""
        query, self._query = self._query, None
        if query is None:
            address, self._mark = self._lookup.fresh(ticks_ms), nonce(8)
            if address:
                self._query = Query(address, self._port, b"\x23" + bytes(39) + self._mark, ticks_ms)
            return None
        data = query.answer(ticks_ms)
        if data is None:
            self._query = query
            return None
        if len(data) < 48 or data[24:32] != self._mark or data[0] >> 6 == 3 or not 0 < data[1] < 16:
            raise OSError("the server does not know the time")
        seconds = int.from_bytes(data[40:44], "big")
        seconds += (2**32 if seconds < 2**31 else 0) - _NTP_TO_UNIX_S  # its count starts again in 2036
        return 1000 * seconds + data[44] * 1000 // 256 + (ticks_ms - query.sent_ms) // 2
