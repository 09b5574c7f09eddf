"""JSON as bytes, the same on CPython and MicroPython."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def encode(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def decode_object(data: bytes, limit: int = 65536) -> "dict[str, Any] | None":
    """The JSON object in `data`, or None if it is anything else."""
    if len(data) > limit:
        return None
    try:
        value = json.loads(data.decode())
    except (ValueError, RuntimeError):  # RuntimeError: nested too deeply
        return None
    return value if isinstance(value, dict) else None
