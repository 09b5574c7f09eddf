"""A plant's figures, from its stations' stored aggregates or from all that the archive holds now."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from pvsoil_station.core.errors import UserError

from ..analysis.parameters import PARAMETERS
from ..analysis.plant.blocks import block_of
from ..analysis.plant.total import analyze_plant, plant_date, silent
from ..archive import Archive, ArchiveError
from ..data.codes import Code
from ..data.plants import Block, Plant, PlantAnalysis
from ..data.results import Analysis, Diagnostic, ResultRows
from ..data.tables import Climate
from ..data.zones import day_number, day_text
from ..logbook.book import Logbook
from ..logbook.names import stations
from . import views
from .refresh import analysis_until, outdated
from .stored_blocks import stored_plants

_ALL_TIME = ("0000-01-01", "9999-12-31")
_BLOCKS_MISSING = Diagnostic(
    Code.BLOCKS_MISSING, "A part of the archive cannot be reached, so blocks may be missing here."
)


@dataclass(frozen=True)
class Member:
    book: Logbook
    analysis: Analysis
    block: Block


def stored_plant(archive: Archive, blocks: Sequence[Block]) -> PlantAnalysis:
    return _from_stored_days(archive, blocks, _ALL_TIME[0])


def plant_today(archive: Archive, blocks: Sequence[Block]) -> Plant:
    """Reads only the days that the present loss and the plan rest on. Its totals and `disagrees` mean nothing."""
    date = plant_date(blocks)
    last_heard = [block.date for block in blocks if date and block.economics and silent(block, date)]
    if not last_heard:
        return _from_stored_days(archive, blocks, None).plant
    dates = [each for each in last_heard if each]
    first = day_text(day_number(min(dates)) - PARAMETERS.neighbour_days) if dates == last_heard else _ALL_TIME[0]
    return _from_stored_days(archive, blocks, first).plant


def _from_stored_days(archive: Archive, blocks: Sequence[Block], first: str | None) -> PlantAnalysis:
    """From that date on; with None, from no days. A shard that is down hides even that its blocks exist."""
    result = analyze_plant(
        blocks, lambda block: views.period(archive, block.station, first, _ALL_TIME[1]) if first else ResultRows()
    )
    if not archive.unreachable():
        return result
    plant = result.plant
    sentence = f"These figures may be for only a part of the plant. {plant.sentence}"
    return replace(result, plant=replace(plant, sentence=sentence, diagnostics=[_BLOCKS_MISSING, *plant.diagnostics]))


def is_whole(plant: Plant) -> bool:
    return _BLOCKS_MISSING not in plant.diagnostics


def members(archive: Archive, plant: str) -> list[Logbook]:
    """The stations that are in the plant by their present settings, and not retired."""
    if missing := archive.unreachable():
        raise ArchiveError(f"A plant needs all of the archive. {missing[0]}")
    stored, found = stored_plants(archive), []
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
