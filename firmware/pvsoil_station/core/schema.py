"""Checks one table of settings against its list of keys, with errors that name the key and the cure."""

from .errors import UserError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

REQUIRED = object()
_KINDS = {float: "a number", int: "a whole number", str: "text in quotes", bool: "true or false", dict: "a table"}
_KINDS[list] = "a list in square brackets"


class Key:
    """One setting. `meaning` completes the sentence "It is ..."; `allowed` is a (low, high) range or a list."""

    def __init__(self, name: str, kind: type, default: object, meaning: str, allowed: "Any" = None) -> None:
        self.name = name
        self.kind = kind
        self.default = default
        self.meaning = meaning
        self.allowed = allowed

    def check(self, value: "Any", table: str) -> "Any":
        if self.kind is float and type(value) is int and abs(value) < 10**15:
            value = float(value)
        elif self.kind is int and type(value) is float and abs(value) < 10**15 and value == int(value):
            value = int(value)
        if type(value) is not self.kind:
            problem = "must be " + _KINDS[self.kind]
            if isinstance(value, str):
                problem += ", without quotes"
        elif isinstance(self.allowed, tuple) and not self.allowed[0] <= value <= self.allowed[1]:
            problem = f"must be from {self.allowed[0]} to {self.allowed[1]}"
        elif isinstance(self.allowed, list) and value not in self.allowed:
            problem = "must be one of " + ", ".join(repr(choice) for choice in self.allowed)
        else:
            return value
        raise UserError(f"{table}.{self.name} = {repr(value)[:60]} {problem}. It is {self.meaning}.")


class Series(Key):
    """An optional list of so many numbers, each within the range."""

    def __init__(self, name: str, count: int, meaning: str, allowed: "tuple[float, float]") -> None:
        super().__init__(name, float, None, meaning, allowed)
        self._count = count

    def check(self, value: "Any", table: str) -> "Any":
        if not isinstance(value, list) or len(value) != self._count:
            problem = f"must be a list of {self._count} numbers in square brackets"
            raise UserError(f"{table}.{self.name} = {repr(value)[:60]} {problem}. It is {self.meaning}.")
        return [Key.check(self, item, table) for item in value]


def _distance(a: str, b: str) -> int:
    row = list(range(len(b) + 1))
    for i, left in enumerate(a):
        previous, row = row, [i + 1]
        for j, right in enumerate(b):
            row.append(min(previous[j + 1] + 1, row[j] + 1, previous[j] + (left != right)))
    return row[-1]


def unknown_key(prefix: str, name: str, known: "Iterable[str]") -> UserError:
    """The error for a key that does not exist, offering the nearest one that does."""
    names = sorted(known)
    name = name[:64]
    nearest = min(names, key=lambda other: _distance(name.lower(), other))
    if _distance(name.lower(), nearest) <= max(2, len(nearest) // 3) or name.lower() in nearest:
        return UserError(f"{prefix}{name} is not a setting. Did you mean {prefix}{nearest}?")
    return UserError(f"{prefix}{name} is not a setting. Remove it, or use one of: " + ", ".join(names) + ".")


def read_table(table: object, where: str, keys: "list[Key]", strict: bool = True) -> "dict[str, Any]":
    """Every key's checked value or default. Unless `strict`, unknown keys are passed over."""
    if not isinstance(table, dict):
        raise UserError(f"{where} must be a table: write [{where}] with its keys on the lines below.")
    names = [key.name for key in keys]
    for name in table:
        if strict and name not in names:
            raise unknown_key(where + ".", name, names)
    values = {}
    for key in keys:
        if table.get(key.name) is not None:
            values[key.name] = key.check(table[key.name], where)
        elif key.default is REQUIRED:
            raise UserError(f"{where}.{key.name} is missing. Add it under [{where}]: it is {key.meaning}.")
        else:
            values[key.name] = key.default
    return values
