"""The results of `pvsoil lab` as text for a terminal."""

from ..data.encoding import to_plain
from .text import aligned, printable, shown


def _word(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return printable(shown(value, ".5g" if isinstance(value, float) else ""))


def lab_text(result: object) -> str:
    """The single values, then each table. A whole spectrum is left to JSON and the plot."""
    fields = to_plain(result)
    blocks = [aligned([key, _word(value)] for key, value in fields.items() if not isinstance(value, list | dict))]
    for rows in (value for value in fields.values() if isinstance(value, list) and value):
        keys = [key for key in rows[0] if any(row[key] is not None and not isinstance(row[key], list) for row in rows)]
        blocks.append(aligned([keys, *([_word(row[key]) for key in keys] for row in rows)]))
    return "\n\n".join("\n".join(block) for block in blocks if block)
