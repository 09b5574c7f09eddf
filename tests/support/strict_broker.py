"""A door in front of a real broker that keeps the rules of hosted ones, as their manuals give them.

AWS IoT takes 8 filters in a SUBSCRIBE and sends no retained message to a wildcard. EMQX Serverless allows a client 10
subscriptions. A client that breaks a limit is disconnected.
"""

import socket
import socketserver
import threading
from contextlib import suppress

PUBLISH, SUBSCRIBE, UNSUBSCRIBE = 3, 8, 10


def packets(stream):
    """(first byte, body, whole packet) of MQTT 3.1.1."""
    while head := stream.read(2):
        while head[-1] & 128:
            head += stream.read(1)
        body = stream.read(sum((byte & 127) << 7 * place for place, byte in enumerate(head[1:])))
        yield head[0], body, head + body


def texts(data, skip):
    while data:
        end = 2 + int.from_bytes(data[:2], "big")
        yield data[2:end]
        data = data[end + skip :]


class _Door(socketserver.StreamRequestHandler):
    def handle(self):
        self.filters = set()
        with socket.create_connection(("127.0.0.1", self.server.broker_port)) as broker, suppress(OSError):
            threading.Thread(target=self.inwards, args=[broker.makefile("rb")], daemon=True).start()
            for first, body, whole in packets(self.rfile):
                if first >> 4 == SUBSCRIBE:
                    self.filters.update(asked := list(texts(body[2:], 1)))
                    if len(asked) > 8 or len(self.filters) > 10:
                        self.server.offences.append(asked)
                        break
                elif first >> 4 == UNSUBSCRIBE:
                    self.filters.difference_update(texts(body[2:], 0))
                broker.sendall(whole)
            broker.shutdown(socket.SHUT_RDWR)

    def inwards(self, broker):
        with suppress(OSError, ValueError):
            for first, body, whole in packets(broker):
                if not (first >> 4 == PUBLISH and first & 1 and next(texts(body, 0)) not in self.filters):
                    self.wfile.write(whole)


class StrictBroker(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, broker_port):
        super().__init__(("127.0.0.1", 0), _Door)
        self.broker_port, self.offences = broker_port, []
        self.url = f"mqtt://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
