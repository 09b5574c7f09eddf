"""Which stations belong to which plant. Only those that ever did have a document, so plants are quick to find."""

from ..archive import Archive
from ..archive.rows import Document
from ..data.encoding import from_json, to_json
from ..data.plants import Block

_KIND, _NONE = "block", "null"


def block_documents(archive: Archive, station: str, block: Block | None) -> list[Document]:
    if block is None and archive.keyed(_KIND, station).get("", _NONE) == _NONE:
        return []
    return [Document(_KIND, station, "", to_json(block))]


def stored_plants(archive: Archive) -> dict[str, list[Block]]:
    """By id, in its order."""
    plants: dict[str, list[Block]] = {}
    for text in archive.current(_KIND).values():
        if text != _NONE:
            block = from_json(text, Block)
            plants.setdefault(block.plant, []).append(block)
    return dict(sorted(plants.items()))
