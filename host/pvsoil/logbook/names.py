"""Which stations an archive has, now that some were renamed or retired, and under which ids their records lie."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from pvsoil_station.core.errors import UserError

from ..archive import Archive
from ..archive.branches import trunk
from ..archive.rows import CLOCK_SLACK_S, Document, StationState
from .stored import NAMINGS, Naming, next_stamp


@dataclass(frozen=True)
class Station:
    name: str
    revision: int  # grows whenever anything that its results rest on changes
    seen: int  # when its last records came over MQTT, by a clock that may have been ahead; 0 if never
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


def heard_at(state: StationState) -> int:
    """To put ids in order. One that was last heard while the clock was ahead comes before any heard since."""
    return state.seen if state.seen <= time.time() + CLOCK_SLACK_S else 1


def naming_of(archive: Archive, name: str) -> Naming:
    return NAMINGS.get(archive, name) or Naming()


def sources(archive: Archive, station: str) -> list[Source]:
    own = naming_of(archive, station)
    return [*(Source(name, naming_of(archive, name), station) for name in own.others), Source(station, own, station)]


def stations(archive: Archive, names: Sequence[str] | None = None) -> list[Station]:
    """Those of the names that exist, or all; former names too."""
    known = NAMINGS.by_station(archive, names)
    others = [other for naming in known.values() for other in naming.others]
    known |= NAMINGS.by_station(archive, others) if names is not None and others else {}
    states = {state.name: state for state in archive.states(None if names is None else [*names, *others])}
    return [
        _joined(state, known, states) if name in known else Station(*state, name)
        for name, state in states.items()
        if names is None or name in names
    ]


def _joined(own: StationState, known: Mapping[str, Naming], states: Mapping[str, StationState]) -> Station:
    """An id that it shares with another station tells when it was heard only until it has one to itself."""
    naming = known[own.name]
    parts = [own, *(states[name] for name in naming.others if name in states)]
    whole = [own, *(state for state in parts[1:] if known.get(state.name, Naming()).owner == own.name)]
    latest = max(whole if any(state.seen for state in whole) else parts, key=heard_at)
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


def changed_naming(name: str, naming: Naming, retired: bool) -> Document:
    return NAMINGS.document(name, replace(naming, retired=retired, stamp=next_stamp([naming.stamp])))


def consistent(known: Mapping[str, Naming]) -> dict[str, Naming]:
    """With every owner under its present name, and each station's `others` complete."""

    def present(name: str) -> str:
        for _ in known:  # no chain of names is longer
            name = known.get(name, Naming()).owner or name
        return name

    others: dict[str, set[str]] = {}
    for name, naming in known.items():
        others.setdefault(present(name), set()).update([name, *naming.others])
        for owner in naming.stream_owners.values():
            others.setdefault(present(owner), set()).add(name)
    return {
        name: replace(
            naming := known.get(name, Naming()),
            owner=None if present(name) == name else present(name),
            stream_owners={stream: present(owner) for stream, owner in naming.stream_owners.items()},
            others=sorted(others.get(name, set()) - {name}),
        )
        for name in {*known, *others}
    }


def handed_over(archive: Archive, old: str, new: str, stream: str | None) -> list[Document]:
    """The namings that give all that `old` has, or only one of its streams, to `new`."""
    known = NAMINGS.by_station(archive)
    before, target = known.get(old, Naming()), known.get(new, Naming())
    if target.owner and (target.owner != old or stream is not None):
        raise UserError(f"{new} is a former name of {target.owner}. Choose another.")
    if stream is None:
        retired = before.retired or target.retired
        edited = {old: replace(before, owner=new, retired=False), new: replace(target, owner=None, retired=retired)}
    else:
        holders = [source for source in sources(archive, old) if source.has(stream)]
        if stream != trunk(stream):
            raise UserError(f"{stream} is a branch, which moves only with its stream. Give {trunk(stream)}.")
        if not any(stream in archive.streams(source.id) for source in holders):
            raise UserError(f"{old} has no stream {stream!r}. `pvsoil station show {old}` lists them.")
        edited = {new: target}
        for each in holders:
            edited[each.id] = replace(each.naming, stream_owners=each.naming.stream_owners | {stream: new})
    stamp = next_stamp(naming.stamp for naming in known.values())
    return [
        NAMINGS.document(name, replace(naming, stamp=stamp))
        for name, naming in consistent(known | edited).items()
        if name in edited or naming != known.get(name)
    ]
