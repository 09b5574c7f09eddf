"""What is worth an alert in a station's `health`, which may hold anything."""

from typing import Any

from .codes import AlertKind

_NEARLY_FULL = 0.8  # of the spool
_LEAST_FREE_BYTES = 100_000_000
_MICROCONTROLLER_BYTES = 4_000_000  # a Pico 2's whole flash. Of so little room, a share must be free instead
_LEAST_FREE_SHARE = 0.1
_DEFAULT_SPOOL_BYTES = 512_000_000
_RECORD_BYTES = 250


def _table(health: dict[str, Any], key: str) -> dict[str, Any]:
    value = health.get(key)
    return value if isinstance(value, dict) else {}


def _number(table: dict[str, Any], key: str) -> float | None:
    value = table.get(key)
    return value if isinstance(value, (int, float)) and abs(value) < 1e18 else None


def _faults(health: dict[str, Any]) -> str | None:
    found = [f"{field}: {message}" for field, message in _table(health, "faults").items() if field != "washer"]
    found += [f"disk: {error}"] if (error := _table(health, "disk").get("error")) else []
    return "; ".join(found)[:1000] or None


def _backlog(health: dict[str, Any]) -> str | None:
    disk = _table(health, "disk")
    used = _number(disk, "spool_used")
    if used is None:  # older firmware does not give its limit, so the default is assumed
        waiting = (_number(health, "backlog") or 0) * _RECORD_BYTES
        used = min(waiting, _number(disk, "spool_bytes") or waiting) / _DEFAULT_SPOOL_BYTES
    if used < _NEARLY_FULL:
        return None
    return f"Unacknowledged records take {min(used, 1):.0%} of the spool. When it is full, new ones are lost."


def _disk(health: dict[str, Any]) -> str | None:
    disk = _table(health, "disk")
    free = _number(disk, "free_bytes")
    room = (free or 0) + (_number(disk, "spool_bytes") or 0)
    limit = _LEAST_FREE_SHARE * room if room < _MICROCONTROLLER_BYTES else _LEAST_FREE_BYTES
    if free is None or free >= limit:
        return None
    return f"The station's disk has only {free / 1e6:.2g} MB free. Make room, or lower spool.max_mb."


def health_conditions(health: dict[str, Any]) -> dict[AlertKind, str | None]:
    """A message for each kind of alert, or None if all is well."""
    untrusted = health.get("clock_trusted") is False and (_number(health, "uptime_s") or 0) > 3600
    washer = _table(health, "faults").get("washer")
    return {
        AlertKind.SENSOR_FAULT: _faults(health),
        AlertKind.WASHER: f"The washer: {washer}."[:1000] if washer else None,
        AlertKind.BACKLOG: _backlog(health),
        AlertKind.DISK_NEARLY_FULL: _disk(health),
        AlertKind.CLOCK_UNTRUSTED: "The station's clock is not synchronised, so none of its records counts."
        if untrusted
        else None,
    }
