"""Turns the sheets of an Excel workbook into text, so that one reader serves both."""

import csv
import io
import warnings
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any

from pvsoil_station.core.errors import UserError

from ...data.progress import Progress
from ..limits import check_table

_HALF_SECOND = timedelta(seconds=0.5)  # Excel keeps times as fractions of a day, which fall just short


def sheets_as_text(name: str, data: bytes, progress: Progress) -> Iterator[tuple[str, bytes]]:
    """The title and the tab-separated text of each visible sheet."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            if sheet.sheet_state != "visible":
                continue
            sheet.reset_dimensions()  # some programs write wrong ones, and rows would be lost
            rows, width = [], 0
            with warnings.catch_warnings(action="ignore"):
                for row in sheet.iter_rows():
                    rows.append([_spell(entry) for entry in row])
                    check_table(name, len(rows), width := max(width, len(row)))
                    progress.show("Reading %s: %d rows so far.", name, len(rows))
            text = io.StringIO()
            csv.writer(text, delimiter="\t").writerows(row + [""] * (width - len(row)) for row in rows)
            yield sheet.title, text.getvalue().encode(errors="replace")
    except (KeyError, ValueError, TypeError, IndexError, SyntaxError) as error:
        raise UserError(f"{name} is a damaged workbook ({error}). Open it and save it again, or as CSV.") from None


def _spell(entry: Any) -> str:
    value = entry.value
    if value is None:
        return ""
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        return (value + _HALF_SECOND).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if type(value) in (int, float) and "%" in entry.number_format.replace('"%"', "").replace("\\%", ""):
        return f"{value * 100:.12f}%"
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # 1.234 could pass for a thousand beside text entries with decimal commas; 1.2340 cannot.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return str(value)
