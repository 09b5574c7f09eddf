"""A logger whose zero is off adds the same to a reading in any light."""

import numpy as np
import pytest

from pvsoil.analysis import analyze
from pvsoil_station.core.settings import Settings
from tests.support.spoiling import changed, codes, desert, off_zero, rms, run, sr


@pytest.mark.parametrize("climate", ["desert", "overcast"])
@pytest.mark.parametrize("offsets", [{"soiled": -10}, {"ref": 8}])
def test_a_step_of_the_zero_is_taken_out_and_named(climate, offsets):
    campaign = desert(2, climate=climate)
    result, sound = run(campaign, off_zero(campaign, 40.7, **offsets)), run(campaign)
    assert rms(sr(result, "sr_measured") - sr(sound, "sr_measured")) > 0.005
    assert rms(sr(result) - sr(sound)) < 0.0015
    (message,) = [found.message for found in result.summary.diagnostics if found.code == "zero_offset"]
    assert f"reads {offsets.get('soiled', 0)} W/m² and its reference {offsets.get('ref', 0)} W/m²" in message
    assert "from 2025-04-1" in message


def test_a_zero_that_both_share_does_not_shrink_the_loss():
    campaign = desert(2)
    result = run(campaign, off_zero(campaign, 0, soiled=20, ref=20))
    assert rms(sr(result) - sr(run(campaign))) < 0.001
    assert "zero_offset" not in codes(result)


def test_with_no_night_on_record_a_steady_zero_is_learnt_from_the_days():
    errors = []
    for campaign in (desert(seed, climate="overcast", hours=(-7, 7)) for seed in range(3)):
        spoilt = off_zero(campaign, 0, soiled=-5)
        errors.append(sr(run(campaign, spoilt.take(spoilt.fields["isc_ref"] > 0.002))) - campaign.sr)
    assert rms(np.array(errors)) < 0.004


@pytest.mark.parametrize("value", [-9999, 0.007], ids=["a logger's word for nothing", "a floodlight"])
def test_what_is_no_zero_is_left_alone(value):
    campaign = desert(2)
    result = run(campaign, changed(campaign, isc_soiled=lambda isc, day: np.where(day % 1 < 0.1, value, isc)))
    assert rms(sr(result) - sr(run(campaign))) < 0.0005
    assert "zero_offset" not in codes(result)


def test_the_light_of_a_white_night_is_no_zero():
    campaign = desert(2, days=150)
    dusk = changed(campaign, isc_soiled=lambda isc, day: isc + 0.002 * (day % 1 < 0.1) * (day > 90))
    for latitude, named in ((24, True), (64, False)):
        own = Settings(
            campaign.settings.document | {"site": campaign.settings.document["site"] | {"latitude": latitude}}
        )
        assert ("zero_offset" in codes(analyze(dusk, own, campaign.events))) == named
