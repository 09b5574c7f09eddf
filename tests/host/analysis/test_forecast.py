"""The forecast starts from the dirt as it is now, and not as it was at the last noon."""

import numpy as np
import pytest

from pvsoil.analysis import analyze
from pvsoil.analysis.products.model_fits import forecast_report, subject
from pvsoil.data.tables import Event, Readings
from tests.support.scoring import days_of
from tests.support.series import DAY, PLANT, START, station

RATE, DAYS = 0.002, 100
LAST_NOON = START + (DAYS - 1) * DAY + DAY // 2
DIRTY = np.exp(-RATE * 60)  # at the next noon, if nothing cleans


def record(evening_mm=0.0, wash_hours=None):
    """Rain has cleaned on days 10 and 40. `wash_hours` are from the last noon to a wash of both cells."""
    day = np.arange(DAYS)
    age = np.select([day < 10, day < 40], [day, day - 10], day - 40)
    readings, settings, events = station(np.exp(-RATE * age), [(0, "calibrate")], 20.0 * np.isin(day, (10, 40)))
    readings.fields["rain"][-1] = evening_mm
    return readings, settings, events + [Event(LAST_NOON + 3600 * hours, "wash_both") for hours in wash_hours or []]


def from_history(*given):
    return analyze(*given).summary.forecast.days


def through_a_dry_file(readings, settings, events):
    time = np.arange(LAST_NOON + DAY // 2, LAST_NOON + 12 * DAY, 3600)
    weather = Readings(time, {"rain": np.zeros(len(time))})
    case = subject(days_of(readings, settings, events), None, weather)
    return forecast_report(case, 10, weather).days


@pytest.fixture(params=[from_history, through_a_dry_file])
def forecast(request):
    return request.param


@pytest.mark.parametrize(("mm", "expected"), [(0, DIRTY), (0.2, DIRTY), (25, 1)])
def test_rain_of_the_last_evening_counts(forecast, mm, expected):
    first = forecast(*record(mm))[0]
    assert first.sr == pytest.approx(expected, abs=0.008)
    assert first.low < expected - RATE * (mm > 1) < first.high


def test_the_band_allows_that_the_rain_did_less_than_usual():
    dry, wet = (from_history(*record(mm))[0] for mm in (0, 25))
    assert dry.high - dry.low < 0.015 < wet.sr - wet.low


@pytest.mark.parametrize(("hours", "first_clean"), [(4, 0), (23, 0), (50, 2)])
def test_a_later_wash_of_both_cells_counts_from_its_day_but_the_band_allows_for_a_wrong_entry(
    forecast, hours, first_clean
):
    days = forecast(*record(wash_hours=[hours]))
    assert [day.sr > 0.99 for day in days[:3]] == [ahead >= first_clean for ahead in range(3)]
    assert days[first_clean].low < DIRTY


@pytest.mark.parametrize("rain", [None, np.zeros(365)], ids=["no gauge", "a dry gauge"])
@pytest.mark.parametrize("seed", range(2))
def test_a_module_that_nothing_has_cleaned_in_a_year_is_not_expected_to_clean_itself(seed, rain):
    errors = np.convolve(np.random.default_rng(seed).standard_t(4, 372), np.full(8, 0.0012), "valid")  # that last
    given = station(
        np.exp(-0.06 * np.arange(365) / 365 + errors), [(0, "calibrate")], rain, noise=0.002, economics=PLANT
    )
    result = analyze(*given)
    ahead = [day.sr for day in result.summary.forecast.days]
    assert result.summary.advice.rain_chance < 0.0005
    assert ahead[0] - ahead[-1] == pytest.approx(0.005, abs=0.004)
