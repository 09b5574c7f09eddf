"""Reads one date and time, however it is spelt."""

import re
import unicodedata
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from pvsoil_station.core.sun import DAY_S

from .zones import fixed_offset

_UNIX_DAY = date(1970, 1, 1).toordinal()
_EXCEL_DAY = 25569  # the serial number of 1970-01-01
# The starts of the months' names in English, German, Dutch, French, Spanish, Portuguese and Italian.
_MONTHS = (
    "jan ene gen|feb fev|mar mrz mrt maa|apr avr abr|may mai mei mag|jun juin giu|jul juil lug|aug aou ago|sep set"
    "|oct okt out ott|nov|dec dez dic"
)
_MONTH = {start: number for number, starts in enumerate(_MONTHS.split("|"), 1) for start in starts.split()}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_HALF = r"(?: ?(?P<half>[ap])\.? ?m\b\.?)?"
_ZONE = r"(?: ?(?P<zone>(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?(?=$|[ \[])|[a-z]{1,5}$|[a-z]{3,4}(?= \d{4}$)))?"
_SECONDS = r"(?P<second>\d\d?)(?:[.,]\d+)?"
_CLOCKS = [
    re.compile(rf"(?<!\d)(?<!\d[-+])(?P<hour>\d\d?)[:h](?P<minute>\d\d?)(?::{_SECONDS})?(?!\d){_HALF}{_ZONE}"),
    re.compile(rf"(?<=\d[ t_])(?P<hour>\d\d?)[-.](?P<minute>\d\d)(?:[-.]{_SECONDS})?{_HALF}{_ZONE}$"),
    re.compile(rf"(?<=\d{{8}})[ t_-]?(?P<hour>\d\d)(?P<minute>\d\d)?(?:{_SECONDS})?{_HALF}{_ZONE}$"),
    re.compile(rf"(?<=\d[ t])(?P<hour>\d\d?)(?P<minute>\d\d)?(?P<second>\d\d)?{_HALF}{_ZONE}$"),
]
_NUMERIC_DATE = re.compile(r"(\d{1,4}) ?([-/. 年년]) ?(\d\d?) ?[-/. 月월] ?(\d{1,4})[日일]?")
_EPOCH = re.compile(r"(\d{9,10})(?:\d{3}){0,3}(?:[.,]\d*)?")
_SERIAL = re.compile(r"[3-7]\d{4}(?:[.,]\d*)?")
DOTTED = 10**8


class Stamp(NamedTuple):
    days: int = 0  # since 1970; 0 while `open_date` is set
    open_date: int = 0  # aabbyyyy for a date whose order is not known yet, plus DOTTED if written with dots
    seconds: int = 0  # into the day, as on the clock face
    half: int = 0  # 1 for AM, 2 for PM
    offset: int = 0
    zoned: int = 0  # 1 if the text fixes its own offset


def civil_days(year: int, month: int, day: int) -> int | None:
    """Days since 1970, or None if there is no such date or no logger could have written it."""
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return date(year, month, day).toordinal() - _UNIX_DAY if 1971 <= year < 2200 else None
    except ValueError:
        return None


def parse_stamp(text: str, zones: Mapping[str, int]) -> Stamp | None:
    """`zones` gives the offsets of the abbreviations that may follow a time."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
        text = unicodedata.normalize("NFC", text).replace("−", "-")
    text = re.sub(r" ?(\[[\w/+-]+\]|\([a-z ]+\)|uhr)$", "", " ".join(text.lower().strip("'\" ").split()))
    if _SERIAL.fullmatch(text):
        days, seconds = divmod(round(float(text.replace(",", ".")) * DAY_S), DAY_S)
        return Stamp(days - _EXCEL_DAY, 0, seconds)
    if day := _parse_date(text):
        return day
    for pattern in _CLOCKS:
        clock = pattern.search(text)
        if clock and (day := _parse_date(text[: clock.start()] + " " + text[clock.end() :])):
            return _with_clock(day, clock, zones)
    if epoch := _EPOCH.fullmatch(text):
        days, seconds = divmod(int(epoch[1]), DAY_S)
        return Stamp(days, 0, seconds, zoned=1)
    return None


def _with_clock(day: Stamp, clock: re.Match[str], zones: Mapping[str, int]) -> Stamp | None:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    offset = zones.get(clock["zone"], fixed_offset(clock["zone"])) if clock["zone"] else 0
    if offset is None or hour > 24 or minute > 59 or second > 60:
        return None
    half = "ap".index(clock["half"]) + 1 if clock["half"] else 0
    return Stamp(day.days, day.open_date, hour * 3600 + minute * 60 + second, half, offset, int(bool(clock["zone"])))


def _parse_date(text: str) -> Stamp | None:
    text = re.sub(r"(?:(?<=\d)t| at| um)$", "", _WEEKDAY.sub("", text.strip(" ,;_:-"))).strip(" ,.")
    if numeric := _NUMERIC_DATE.fullmatch(text):
        first, middle, last = int(numeric[1]), int(numeric[3]), int(numeric[4])
        if len(numeric[1]) == 4 or numeric[2] in "年년":
            days = civil_days(first, middle, last)
        elif len(numeric[1]) <= 2 and len(numeric[4]) in (2, 4) and first and middle:
            return Stamp(0, (numeric[2] == ".") * DOTTED + first * 10**6 + middle * 10**4 + last)
        else:
            return None
    elif re.fullmatch(r"(19|20)\d{6}", text):
        days = civil_days(int(text[:4]), int(text[4:6]), int(text[6:]))
    else:
        days = _named_month(text)
    return None if days is None else Stamp(days)


def _named_month(text: str) -> int | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b| (de|of)\b", "", text)
    words, numbers = re.findall(r"[a-z]+", text), re.findall(r"[0-9]+", text)
    if len(words) != 1 or len(numbers) != 2 or ":" in text:
        return None
    month = _MONTH.get(words[0][:4]) or _MONTH.get(words[0][:3])
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return civil_days(int(year), month, int(day)) if month and len(year) in (2, 4) and len(day) <= 2 else None
