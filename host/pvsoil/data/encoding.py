"""The edge between typed objects and JSON. A float that is not finite becomes null."""

from typing import Any, TypeVar

import msgspec

T = TypeVar("T")


def to_json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def from_json(text: str, kind: type[T]) -> T:
    """Keys that `kind` does not know are passed over, so a later release's documents can be read."""
    try:
        return msgspec.json.decode(text, type=kind)
    except msgspec.DecodeError as error:
        raise ValueError(error) from None


def to_plain(value: object) -> Any:
    """As dictionaries and lists."""
    return msgspec.to_builtins(value)
