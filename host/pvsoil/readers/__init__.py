"""Reads files as people bring them. docs/files.md describes the forms that are understood."""

from .columns import Column
from .dialect import Dialect, dialect_of
from .events import read_events
from .readings import read_readings
from .table import Table, read_series, read_table

__all__ = ["Column", "Dialect", "Table", "dialect_of", "read_events", "read_readings", "read_series", "read_table"]
