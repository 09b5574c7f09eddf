"""The arguments of a site survey, which `pvsoil model forecast` and `monthly` make from weather alone."""

import argparse
import logging
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from pvsoil_station.core.errors import UserError
from pvsoil_station.core.settings import Settings
from pvsoil_station.posix.config import load_settings
from pvsoil_station.posix.program import refuse_flags

from ..data.zones import find_zone
from ..readers.dialect import weather_dialect
from ..readers.weather import read_weather
from .dialect_flags import dialect_from
from .ranges import between

if TYPE_CHECKING:
    from ..models.survey import SiteSurvey

log = logging.getLogger(__name__)
FLAGS = {
    "tilt": (between(0, 90), "degrees (default: that of --config, or 30)"),
    "threshold_mm": (between(0, 500), "a day's rain that cleans (default: 6)"),
    "rate": (between(0, 0.1), "Kimber's loss per day (default: 0.0015)"),
    "grace_days": (between(0, 365, int), "after such rain, without soiling (default: 14)"),
}


@dataclass(frozen=True)
class Surveyed:
    site: "SiteSurvey"
    settings: Settings | None


def add_survey_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for a survey")
    for name, (kind, text) in FLAGS.items():
        group.add_argument("--" + name.replace("_", "-"), metavar="N", type=kind, help=text)


def is_survey(arguments: argparse.Namespace) -> bool:
    """Files without settings can only be weather."""
    return bool(arguments.weather or arguments.files) and not (arguments.db or (arguments.config and arguments.files))


def survey(arguments: argparse.Namespace) -> Surveyed:
    from ..models.survey import SiteSurvey, SurveyOptions

    refuse_flags(arguments, ["events", "station"], "belongs to a station's readings, and a survey has none")
    settings = load_settings(arguments.config) if arguments.config else None
    given = {
        field.name: value for field in fields(SurveyOptions) if (value := getattr(arguments, field.name)) is not None
    }
    tilt = _tilt(arguments.cell, settings)
    name = settings.site.timezone if settings else arguments.timezone
    dialect = dialect_from(arguments, weather_dialect(settings, None) if settings else None)
    weather = read_weather(
        [*arguments.weather, *arguments.files], dialect, find_zone(name, "--timezone") if name else None, "a survey"
    )
    if "pm10" not in weather.readings.fields and "tilt" in given:
        log.warning("--tilt has no effect here: only the HSU model uses it, and that needs pm10.")
    options = SurveyOptions(**({} if tilt is None else {"tilt": tilt}) | given)
    return Surveyed(SiteSurvey(weather.readings, weather.zone, options), settings)


def _tilt(cell: str | None, settings: Settings | None) -> float | None:
    cells = {each.name: each for each in settings.soiled} if settings else {}
    if cell is not None and cell not in cells:
        raise UserError(f"--cell gives a survey that cell's tilt, and there is no soiled cell {cell!r} in --config.")
    if settings is None:
        return None
    own = cells[cell or settings.soiled[0].name].tilt
    return settings.site.tilt if own is None else own
