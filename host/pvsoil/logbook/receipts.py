"""Lets a phone send a request until it hears the answer, and take it back whether or not it has arrived."""

from collections.abc import Callable
from dataclasses import replace

from pvsoil_station.core.errors import UserError

from ..archive.rows import Batch
from .book import Logbook
from .corrections import find_entry, retract
from .entries import Entry
from .stored import API, RECEIPTS, Receipt, next_stamp


def _receipts(book: Logbook) -> dict[str, Receipt]:
    return {key: each for source in book.sources for key, each in RECEIPTS.keyed(book.archive, source.id).items()}


def _store(book: Logbook, request: str, receipt: Receipt) -> None:
    stamped = replace(receipt, stamp=next_stamp([receipt.stamp]))
    book.archive.store(Batch(documents=[RECEIPTS.document(book.station, stamped, request)]))


def devices(book: Logbook) -> dict[str, str]:
    """By the id of each entry that came from one."""
    return {book.shown_id(each.entry): each.device for each in _receipts(book).values() if each.entry and each.device}


def only_once(book: Logbook, request: str | None, device: str | None, action: Callable[[Logbook], Entry]) -> Entry:
    """Should the host fail between the entry and its receipt, the log takes a repeat for a second tap."""
    if request and (receipt := _receipts(book).get(request)):
        if receipt.entry is None:
            raise UserError("That entry was taken back before it arrived.")
        return find_entry(book, receipt.entry)
    if not (request or device):
        return action(book)
    before = {each.id for each in book.entries()}
    entry = action(book)
    _store(book, request or str(next_stamp()), Receipt(entry=entry.id, device=None if entry.id in before else device))
    return entry


def withdraw(book: Logbook, request: str, device: str | None) -> None:
    """Retracts what the request logged. If it has not come, it is refused when it does."""
    receipt = _receipts(book).get(request) or Receipt(entry=None)
    if receipt.withdrawn:
        return
    if receipt.entry and not (entry := find_entry(book, receipt.entry)).retracted:
        only_once(book, None, device, lambda own: retract(own, entry.id, None, API))
    _store(book, request, replace(receipt, withdrawn=True))
