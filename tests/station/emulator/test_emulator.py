"""Under the bare Adafruit drivers, the emulated chips misbehave just as real ones are known to."""

import adafruit_max31865
import numpy as np
import pytest
from adafruit_ads1x15.ads1115 import ADS1115
from adafruit_ads1x15.analog_in import AnalogIn

from pvsoil_station.emulator.site import Site
from pvsoil_station.pi.rig import EmulatedRig
from tests.support.station import NOON, Sky, make_settings

DAY = 86400


@pytest.fixture
def rig(monkeypatch):
    rig = EmulatedRig(make_settings(), Sky(), NOON)
    monkeypatch.setattr(adafruit_max31865, "time", rig.clock)
    return rig


def channel(rig, **options):
    return AnalogIn(ADS1115(rig.board.i2c(1), gain=16, **options), 0, 1)


def thermometer(rig, **options):
    return adafruit_max31865.MAX31865(rig.board.spi(), rig.board.output(5), **options)


@pytest.mark.parametrize("rate", [8, 128, 860])
def test_a_conversion_takes_its_time(rig, rate):
    analog = channel(rig, data_rate=rate)
    before = rig.clock.ticks_us
    assert analog.voltage == pytest.approx(0.9 * 0.16 * 1.01, abs=1e-4)
    assert 0 < rig.clock.ticks_us - before - 1e6 / rate < 2000


def test_conversions_are_quantised_and_noisy(rig):
    analog = channel(rig)
    codes = [analog.value for _ in range(200)]
    assert 0.3 < np.std(codes) < 0.9
    assert np.mean(codes) == pytest.approx(0.14544 / 7.8125e-6, abs=3)


def test_saturation_and_a_dead_bus_give_plausible_numbers_and_no_error(rig):
    analog = channel(rig)
    rig.board.scene.light = 2000.0
    assert analog.value == 32767
    rig.board.i2c(1).fault = "high"
    assert analog.voltage == pytest.approx(-7.8e-6, abs=1e-7)
    rig.board.i2c(1).fault = "error"
    with pytest.raises(OSError, match="121"):
        _ = analog.value


@pytest.mark.parametrize("t", [-35.0, 0.0, 45.0, 85.0])
def test_the_pt100_follows_the_standard_curve(rig, t):
    rig.board.scene.values["t_ref"] = t
    assert rig.sampler.read(None).values["t_ref"] == pytest.approx(t, abs=0.08)


def test_the_drivers_own_wait_is_too_short_for_a_slow_chip_at_50_hz(rig):
    assert thermometer(rig, wires=3, filter_frequency=50).temperature < -200


@pytest.mark.parametrize(("fault", "t", "bit"), [("open", 988.79, 0), ("short", -242.02, 1)])
def test_a_broken_pt100_gives_a_temperature_and_sets_a_fault_bit(rig, fault, t, bit):
    rig.board.rtds["ref"].fault = fault
    sensor = thermometer(rig)
    assert sensor.temperature == pytest.approx(t, abs=0.01)
    assert sensor.fault[bit]


def test_a_reset_silently_drops_the_three_wire_setting(rig):
    sensor = thermometer(rig, wires=3, filter_frequency=50)
    rig.board.rtds["ref"].reset()
    assert np.mean([sensor.temperature for _ in range(50)]) == pytest.approx(46.3, abs=0.1)


def test_the_site_gives_the_same_moment_however_it_is_reached():
    def site(seed):
        return Site(make_settings(), "temperate", seed, NOON)

    walked, moment = site(3), (NOON + 40 * DAY) * 1000
    for hour in range(0, 50 * 24, 5):
        walked("poa", (NOON + 3600 * hour) * 1000)
    assert walked("isc_soiled", moment) == site(3)("isc_soiled", moment) != site(4)("isc_soiled", moment)


def test_both_cells_gather_dust_and_washes_and_rain_take_it_off():
    site = Site(make_settings(), "dry", 1, NOON)
    noons = range(NOON, NOON + 125 * DAY, DAY)
    ref, soiled = (np.array([site.transmission(name, time) for time in noons]) for name in ("ref", "soiled"))
    rain = np.diff([site("rain", 1000 * time) for time in noons])
    events = site.events(NOON - DAY, noons[-1])
    assert [kind for _, kind in events[:2]] == ["calibrate", "wash_ref"]
    assert ref[6] < ref[7] > soiled[7]
    assert soiled[120] > 0.999
    assert (events[-1][0] - NOON) // DAY + 1 == 120
    assert (rain > 5).any()
    assert (np.diff(soiled)[rain > 5] > 0).all()
    assert site("poa", (NOON + DAY // 2) * 1000) == 0
