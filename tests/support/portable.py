"""Stand-ins for the core's ports, in the MicroPython subset, so that the core's tests run on both interpreters."""

import json

from pvsoil_station.core.settings import Settings

CELL = {"isc_stc": 0.160, "alpha": 0.0005}
SITE = {"latitude": 40.0, "longitude": 0.0, "timezone": "UTC"}
NOON = 1749988800  # 2025-06-15T12:00Z


def make_settings(**tables):
    document = {"station": {"id": "roof"}, "site": SITE, "cells": {"ref": CELL, "soiled": CELL}}
    document.update(tables)
    return Settings(document)


class MemoryFiles:
    def __init__(self, files=None):
        self.files = dict(files or {})

    def names(self):
        return list(self.files)

    def _data(self, name):
        if name not in self.files:
            raise OSError(2)
        return self.files[name]

    def size(self, name):
        return len(self._data(name))

    def read(self, name, offset, size):
        return self._data(name)[offset : offset + size]

    def append(self, name, data):
        self.files[name] = self.files.get(name, b"") + data

    def replace(self, name, data, durable):
        self.files[name] = data

    def overwrite(self, name, data):
        self.files[name] = data + self.files.get(name, b"")[len(data) :]

    def remove(self, name):
        del self.files[name]

    def free_bytes(self):
        return 10**9


class Wire:
    """A Link that keeps what is published, and acknowledges records as a collector would while `collecting`."""

    def __init__(self, clock):
        self.ticks_ms = clock.ticks_ms
        self.session = 1
        self.collecting = True
        self.published = []
        self.stored = {}
        self.incoming = []

    def publish(self, topic, payload, retain, qos):
        self.published.append((topic.replace("pvsoil/roof/", ""), payload, retain))
        if topic.endswith("/records") and self.collecting:
            batch = json.loads(payload)
            for entry in batch["records"]:
                assert self.stored.setdefault((batch["stream"], entry["seq"]), entry) == entry, "a number was reused"
            first, last = batch["records"][0]["seq"], batch["records"][-1]["seq"]
            self.send("ack", {"v": 1, "stream": batch["stream"], "first": first, "last": last})
        return True

    def send(self, leaf, payload, retained=False):
        data = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        self.incoming.append(("pvsoil/roof/" + leaf, data, retained))

    def receive(self):
        incoming, self.incoming = self.incoming, []
        return incoming

    def payloads(self, leaf):
        return [json.loads(payload) for topic, payload, _ in self.published if topic == leaf]

    @property
    def records(self):
        return [self.stored[key] for key in sorted(self.stored) if "event" not in self.stored[key]]

    @property
    def events(self):
        return [self.stored[key] for key in sorted(self.stored) if "event" in self.stored[key]]
