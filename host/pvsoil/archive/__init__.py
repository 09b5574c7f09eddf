"""Where the host keeps records and aggregates: SQLite on one machine, ClickHouse on several."""

from pvsoil_station.core.errors import UserError

from .base import Archive, ArchiveError, ArchiveReplaced


def open_archive(target: str, create: bool = False) -> Archive:
    """`target` is a file's path or a clickhouse:// URL."""
    if target.startswith(("clickhouse://", "clickhouses://")):
        try:
            from .clickhouse import ClickHouseArchive
        except ImportError:
            raise UserError("ClickHouse needs its driver. In the checkout, run: pip install '.[clickhouse]'") from None
        return ClickHouseArchive(target, create)
    if "://" in target:
        raise UserError("--db takes the path of a file, or clickhouse://HOST:PORT/DATABASE.")
    from .sqlite import SqliteArchive

    return SqliteArchive(target, create)


__all__ = ["Archive", "ArchiveError", "ArchiveReplaced", "open_archive"]
