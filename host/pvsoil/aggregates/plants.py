"""A plant's figures, from all that the archive holds now."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from pvsoil_station.core.errors import UserError

from ..analysis.plant.blocks import block_of
from ..analysis.plant.total import analyze_plant
from ..archive import Archive, ArchiveError
from ..data.plants import Block, PlantAnalysis
from ..data.results import Analysis
from ..data.tables import Climate
from ..logbook.book import Logbook
from ..logbook.names import stations
from .refresh import analysis_until, outdated
from .stored_blocks import blocks_by_plant


@dataclass(frozen=True)
class Member:
    book: Logbook
    analysis: Analysis
    block: Block


def members(archive: Archive, plant: str) -> list[Logbook]:
    """The stations that are in the plant by their present settings, and not retired."""
    if missing := archive.unreachable():
        raise ArchiveError(f"A plant needs all of the archive. {missing[0]}")
    stored, found = blocks_by_plant(archive), []
    names = {block.station for block in stored.get(plant, [])} | {state.name for state in outdated(archive)}
    known = set(stored)
    for state in stations(archive):
        if state.name in names and not (state.retired or state.renamed_to):
            book = Logbook(archive, state.name)
            with suppress(UserError):
                known.add(book.settings.plant or plant)
                found += [book] * (book.settings.plant == plant)
    if not found:
        others = ", ".join(sorted(known - {plant})[:10]) or "none yet. Give its stations [plant] with an id"
        raise UserError(f"{archive} has no plant {plant!r}. Its plants: {others}.")
    return found


def analyzed_members(books: Sequence[Logbook], last: str | None = None, climate: Climate | None = None) -> list[Member]:
    """With `last`, as if nothing had been recorded after that date."""
    found = []
    for book in books:
        analysis, then = analysis_until(book, last, climate), book.settings_on(last)
        events = book.events_until(last)
        if block := block_of(then if then.plant == book.settings.plant else book.settings, analysis.summary, events):
            found.append(Member(book, analysis, block))
    return found


def plant_of(found: Sequence[Member], first: str | None = None) -> PlantAnalysis:
    analyses = {member.block.station: member.analysis for member in found}
    return analyze_plant([member.block for member in found], lambda block: analyses[block.station], first)
