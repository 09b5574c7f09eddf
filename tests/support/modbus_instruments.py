"""Modbus instruments on a pseudo-terminal or behind a TCP gateway, written from the specification and not pymodbus."""

import os
import pty
import select
import socket
import threading
import time
import tty


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 if value & 1 else value >> 1
    return value.to_bytes(2, "little")


def imt(w_m2, celsius=41.5):
    return {0: round(10 * w_m2), 7: round(10 * celsius) & 0xFFFF}


class Instruments:
    """`units` has each one's registers. Those in `garbled` answer with a wrong checksum."""

    def __init__(self, units):
        self.units, self.garbled, self.requests = units, set(), []
        self._thread = None

    def answer(self, request):
        """Of a request without its frame; None for silence."""
        unit, function = request[:2]
        first, count = int.from_bytes(request[2:4]), int.from_bytes(request[4:6])
        self.requests.append((unit, function, first, count))
        if (registers := self.units.get(unit)) is None:
            return None
        if function not in (3, 4) or not all(address in registers for address in range(first, first + count)):
            return bytes([unit, function | 0x80, 2])
        return bytes([unit, function, 2 * count]) + b"".join(registers[first + i].to_bytes(2) for i in range(count))

    def __enter__(self):
        self._open()
        self._serving = True
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()
        return self

    def __exit__(self, *_):
        if self._serving:
            self._serving = False
            self._thread.join()
            self._close()

    def _readable(self, end):
        return select.select([end], [], [], 0.02)[0]


class OnTerminal(Instruments):
    """Leaving the block unplugs the adapter, and entering it again plugs it in under the same name.

    With `echo` the adapter gives back what it sends. With `pieces` it hands over that many bytes at a time.
    """

    def __init__(self, path, units, echo=False, pieces=256):
        super().__init__(units)
        self.port, self._echo, self._pieces = str(path), echo, pieces

    def _open(self):
        self._ours, self._theirs = pty.openpty()
        tty.setraw(self._theirs)
        os.symlink(os.ttyname(self._theirs), self.port)

    def _close(self):
        os.remove(self.port)
        os.close(self._ours)
        os.close(self._theirs)

    def _serve(self):
        data = b""
        while self._serving:
            data += os.read(self._ours, 256) if self._readable(self._ours) else b""
            while len(data) >= 8:
                request, data = data[:8], data[8:]
                back = request if self._echo else b""
                if crc(request[:6]) == request[6:] and (answer := self.answer(request)):
                    back += answer + (b"??" if request[0] in self.garbled else crc(answer))
                for start in range(0, len(back), self._pieces):
                    time.sleep(0.006 if start else 0)  # longer than pymodbus waits for more of one piece
                    os.write(self._ours, back[start : start + self._pieces])


class BehindGateway(Instruments):
    def _open(self):
        self._server = socket.create_server(("127.0.0.1", getattr(self, "_number", 0)))
        self._number = self._server.getsockname()[1]
        self.port = f"tcp://127.0.0.1:{self._number}"

    def _close(self):
        self._server.close()

    def _serve(self):
        while self._serving:
            if self._readable(self._server):
                with self._server.accept()[0] as client:
                    self._talk(client)

    def _talk(self, client):
        while self._serving:
            if self._readable(client):
                if not (request := client.recv(12)):
                    return
                answer = self.answer(request[6:]) or bytes([request[6], request[7] | 0x80, 11])
                client.sendall(request[:4] + len(answer).to_bytes(2) + answer)
