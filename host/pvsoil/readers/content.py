"""A file's content as UTF-8 lines, whatever its compression, encoding or spreadsheet format."""

import codecs
import csv
import io
import zlib
from pathlib import Path

from pvsoil_station.core.errors import UserError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (b"\xff\xfe", "utf-16"),
    (b"\xfe\xff", "utf-16"),
)


def read_content(path: Path) -> list[bytes]:
    """One text for each sheet of a workbook, or the only one of any other file."""
    try:
        data = path.read_bytes()
        if data.startswith(b"\x1f\x8b"):
            import gzip

            data = gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise UserError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None
    if data.startswith(b"PK\x03\x04"):
        return _sheets(path, data)
    if data.startswith((b"\xd0\xcf\x11\xe0", b"PAR1")):
        raise UserError(f"{path} is an old Excel or a Parquet file. Save it as .xlsx or CSV.")
    data = _as_utf8(data)
    if b"\0" in data:
        data = data.replace(b"\0", b"")  # what a logger leaves after a power cut
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return [data.removesuffix(b"\x1a")]


def _as_utf8(data: bytes) -> bytes:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding:
        return data.decode(encoding, errors="replace").lstrip("\ufeff").encode()
    if data.isascii():
        return data
    try:
        return data.decode().replace("\ufeff", "").encode()
    except UnicodeDecodeError:
        # Code pages agree on digits and separators, so a wrong guess can only touch a unit's sign or a note.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace").encode()


def _sheets(path: Path, data: bytes) -> list[bytes]:
    import warnings

    import openpyxl

    texts = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs write a wrong size
                text = io.StringIO()
                csv.writer(text, delimiter="\t", lineterminator="\n").writerows(sheet.iter_rows(values_only=True))
                texts.append(text.getvalue().encode())
    except Exception as error:  # openpyxl raises whatever its zip and XML readers do
        raise UserError(f"{path} is not a workbook that can be read ({error}). Unzip it, or save it as CSV.") from None
    return texts
