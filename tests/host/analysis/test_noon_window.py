"""A cleaning within the noon window leaves that day's ratio between those of the days around it."""

import numpy as np
import pytest

from pvsoil.analysis import analyze
from pvsoil.data.tables import Event, Readings
from pvsoil.data.zones import day_number
from pvsoil_station.core import sun
from tests.support.portable import SITE, make_settings
from tests.support.series import DAY, PLANT, START

RATE, CLEANED_ON = 0.004, 40


def cleaned_at(hour, cause, days=45, both_dirty=False, logged_hour=None, shadow=False):
    """The analysis, and the true ratio on the day of a cleaning so many hours after solar noon.

    With `both_dirty`, the reference is last washed ten days before, and both cells with it.
    """
    time = np.arange(START, START + days * DAY, 600) + 300
    day, hours = (time - START) // DAY, sun.seconds_from_noon(time, SITE["longitude"], np) / 3600
    noon = int(time[day == CLEANED_ON][0] - 3600 * hours[day == CLEANED_ON][0])
    moment, events = noon + int(hour * 3600), [Event(START + 5 * 3600, "calibrate")]
    if both_dirty:
        events += [Event(START + DAY * each + 5 * 3600, "wash_ref") for each in range(5, 30, 5)]
        events.append(Event(START + 30 * DAY + 5 * 3600, "wash_both"))

    def passed(*kinds):
        washes = np.array([START, *(event.time for event in events if event.kind in kinds), moment])
        return np.exp(-RATE * (time - washes[np.searchsorted(washes, time, "right") - 1]) / DAY)

    soiled, reference = passed("wash_both"), passed("wash_both", "wash_ref") if both_dirty else 1
    light = 1200 * np.maximum(sun.direction(time, SITE["latitude"], SITE["longitude"], np)[2], 0)
    window = (day == CLEANED_ON) & (np.abs(hours) < 2)
    truth = np.average(soiled[window], weights=light[window])
    noise = np.random.default_rng(0).normal(1, 0.001, len(time)) * (1 - 0.3 * shadow * (np.abs(hours + 1.75) < 0.25))
    fields = {"isc_ref": 0.16e-3 * light * reference, "isc_soiled": 0.16e-3 * light * soiled * noise}
    fields |= dict.fromkeys(("t_ref", "t_soiled"), np.full(len(time), 25.0))
    if cause == "rain":
        fields["rain"] = 20.0 * (np.arange(len(time)) == np.searchsorted(time, moment))
    if cause == "wash":
        events.append(Event(moment if logged_hour is None else noon + 3600 * logged_hour, "wash_both"))
    return analyze(Readings(time, fields), make_settings(economics=PLANT), events), truth


@pytest.mark.parametrize("cause", ["rain", "wash", "nothing on record"])
@pytest.mark.parametrize("hour", [-6, -1, 0.5, 1.25])
def test_the_half_hours_date_it(cause, hour):
    result, truth = cleaned_at(hour, cause)
    row = result.daily[CLEANED_ON]
    assert abs(row.sr - truth) < min(row.sr_u95, 0.012)
    assert row.sr_u95 < (0.02 if abs(hour) < 2 else 0.004)
    assert len(result.cleanings) == 1


def test_they_outrank_the_hour_in_the_log():
    result, truth = cleaned_at(-1, "wash", logged_hour=-5)
    assert result.daily[CLEANED_ON].sr == pytest.approx(truth, abs=0.01)


def test_a_shadow_of_every_day_is_not_taken_for_the_dirt_before_a_nights_rain():
    result, truth = cleaned_at(-9, "rain", shadow=True)
    assert result.daily[CLEANED_ON].sr == pytest.approx(truth, abs=0.003)


@pytest.mark.parametrize("hour", [-4, -1, 1, 4])
def test_the_log_dates_a_wash_that_equally_dirty_cells_cannot_show(hour):
    result, truth = cleaned_at(hour, "wash", both_dirty=True)
    assert result.daily[CLEANED_ON].sr == pytest.approx(truth, abs=0.003)


def test_an_entry_with_only_its_date_then_leaves_the_day_in_doubt():
    result, truth = cleaned_at(4, "wash", both_dirty=True, logged_hour=-12)
    row = result.daily[CLEANED_ON]
    assert 0.03 < row.sr - truth < row.sr_u95
    assert result.daily[CLEANED_ON + 1].sr_u95 < row.sr_u95 / 3


def test_rain_cleans_the_array_at_the_same_hour():
    rows = cleaned_at(-0.5, "rain")[0].daily
    assert 0.04 < rows[CLEANED_ON].array_loss < 0.07
    assert [row.array_loss for row in rows] == pytest.approx([1 - row.sr_energy for row in rows], abs=2e-5)


def test_the_plan_and_the_forecast_start_from_the_dirt_that_it_left():
    at_night, by_day = (cleaned_at(hour, "nothing on record", CLEANED_ON + 1)[0].summary for hour in (-6, -0.5))
    assert by_day.sr < at_night.sr - 0.04
    assert by_day.forecast.days[0].sr == pytest.approx(at_night.forecast.days[0].sr, abs=0.003)
    assert abs(day_number(by_day.advice.next_wash) - day_number(at_night.advice.next_wash)) <= 1
