"""Which stations an archive has, now that some were renamed or retired, and under which ids their records lie."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pvsoil_station.core.errors import UserError

from ..archive import Archive
from ..archive.branches import trunk
from ..archive.rows import Document, StationState
from ..data.encoding import to_json
from .stored import NAMING, Naming, read


@dataclass(frozen=True)
class Station:
    name: str
    revision: int  # grows whenever anything that its results rest on changes
    seen: int  # when its last records came over MQTT; 0 if never
    mqtt_id: str  # under which it last reported: a former name, until its own settings are changed too
    retired: bool = False
    renamed_to: str | None = None


@dataclass(frozen=True)
class Source:
    """The part of what is stored under one id that belongs to a station."""

    id: str
    naming: Naming
    station: str

    @property
    def whole(self) -> bool:
        """Whether the settings and the log that are stored under this id belong to the station too."""
        return (self.naming.owner or self.id) == self.station

    def has(self, stream: str) -> bool:
        return self.naming.stream_owners.get(trunk(stream), self.naming.owner or self.id) == self.station


def namings(archive: Archive, ids: Sequence[str] | None = None) -> dict[str, Naming]:
    return {name: read(text, Naming) for name, text in archive.current(NAMING, ids).items()}


def naming_of(archive: Archive, name: str) -> Naming:
    return namings(archive, [name]).get(name, Naming())


def sources(archive: Archive, station: str) -> list[Source]:
    own = naming_of(archive, station)
    return [*(Source(name, naming_of(archive, name), station) for name in own.others), Source(station, own, station)]


def stations(archive: Archive, names: Sequence[str] | None = None) -> list[Station]:
    """Those of the names that exist, or all; former names too."""
    known = namings(archive, names)
    others = [other for naming in known.values() for other in naming.others]
    states = {state.name: state for state in archive.states(None if names is None else [*names, *others])}
    return [
        _joined(state, known[name], states) if name in known else Station(*state, name)
        for name, state in states.items()
        if names is None or name in names
    ]


def _joined(own: StationState, naming: Naming, states: dict[str, StationState]) -> Station:
    parts = [own, *(states[name] for name in naming.others if name in states)]
    latest = max(parts, key=lambda state: state.seen)
    revision = sum(state.revision for state in parts)
    return Station(own.name, revision, latest.seen, latest.name, naming.retired, naming.owner)


def choose(archive: Archive, station: str | None) -> list[str]:
    """The station that a user named, or all of them."""
    if station is not None and (found := stations(archive, [station])):
        if found[0].renamed_to:
            raise UserError(f"{station} was renamed to {found[0].renamed_to}. Use that name.")
        return [station]
    names = [each.name for each in stations(archive) if not each.renamed_to]
    if station is None:
        return names
    known = ", ".join(names[:10]) + (", ..." if len(names) > 10 else "") or "none yet"
    raise UserError(f"{archive} has no station {station!r}. Its stations: {known}.")


def choose_one(archive: Archive, station: str | None) -> str:
    """The station that a user named, or the only one."""
    names = choose(archive, station)
    if len(names) != 1 or (station is None and archive.unreachable()):
        raise UserError(f"The archive has {len(names)} stations. Name one with --station.")
    return names[0]


def naming_document(name: str, naming: Naming) -> Document:
    return Document(NAMING, name, "", to_json(naming))


def handed_over(archive: Archive, old: str, new: str, stream: str | None) -> list[Document]:
    """The namings that give all that `old` has, or only one of its streams, to `new`."""
    target, changed = naming_of(archive, new), {}
    if target.owner not in (None, old):
        raise UserError(f"{new} is a former name of {target.owner}. Choose another.")
    for source in sources(archive, old):
        naming = source.naming
        if stream is None:
            owners = {name: new if owner == old else owner for name, owner in naming.stream_owners.items()}
            owner = new if source.whole else naming.owner
            changed[source.id] = replace(naming, owner=None if owner == source.id else owner, stream_owners=owners)
        elif stream in archive.streams(source.id) and source.has(stream):
            changed[source.id] = replace(naming, stream_owners=naming.stream_owners | {stream: new})
    if not changed:
        raise UserError(f"{old} has no stream {stream!r}. `pvsoil station show {old}` lists them.")
    if stream is not None and target.owner:
        raise UserError(f"{new} is a former name of {old}. Choose another.")
    others, retired = sorted({*target.others, *changed} - {new}), stream is None and changed[old].retired
    if stream is None:
        changed[old] = replace(changed[old], others=[], retired=False)
    changed[new] = replace(changed.get(new, target), owner=None, others=others, retired=retired)
    return [naming_document(name, naming) for name, naming in changed.items()]
