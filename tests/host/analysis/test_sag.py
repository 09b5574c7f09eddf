"""The ratio's course through the day: its sag shows the dirt without the gain, and its lean a twist."""

import numpy as np
import pytest

from pvsoil.analysis.daily.bins import DAYLIGHT
from pvsoil.analysis.daily.plane import Plane, sun_by_bin, sunlight
from pvsoil.analysis.estimator.sag import learn_sag
from pvsoil.analysis.parameters import PARAMETERS
from tests.support.portable import make_settings
from tests.support.scoring import CHANGES, FIRST_DAY, days_and_pair, errors_with, plans
from tests.support.series import DAY, START, station
from tests.support.simulator import Change, simulate
from tests.support.spoiling import desert

PLANE = Plane(20, 180)


def sag_of(*given, plane=PLANE):
    days, pair = days_and_pair(*given)
    light = sunlight(sun_by_bin(days.noon, days.settings.site), days.irradiance, plane)
    return days.number - FIRST_DAY, learn_sag(pair.median, light, days.elapsed, PARAMETERS)


@pytest.mark.parametrize("period_s", [300, 1800])
def test_it_follows_the_dirt_through_a_crack_that_the_ratio_takes_for_dirt(period_s):
    campaign = desert(3, period_s=period_s, robot=True, change=Change("soiled", 50.4, 0.9))
    day, sag = sag_of(*campaign.given)
    missed = sag.gap + np.log(campaign.sr[day])
    assert np.ptp(campaign.sr) > 0.1
    assert abs(np.nanmedian(missed[day > 50]) - np.nanmedian(missed[day < 50])) < 0.025
    assert sag.stepping[day == 51].all()
    assert sag.stepping.mean() < 0.3


def test_dirt_that_takes_the_same_at_any_angle_gives_none():
    assert sag_of(*station(1 - 0.002 * (np.arange(120) % 40), noise=0.001))[1] is None


def test_a_tracker_gives_none():
    campaign = desert(3, tracker=True, days=200)
    assert sag_of(*campaign.given, plane=Plane(None, 180))[1] is None


@pytest.mark.parametrize(("spell_days", "jumps"), [(200, 0), (100, 0), (40, 3)])
def test_one_that_jumps_more_than_once_is_trusted_less(spell_days, jumps):
    day = np.arange(200)[:, None]
    sun = sun_by_bin(START + DAY * day[:, 0] + DAY // 2, make_settings().site)
    light = sunlight(sun, PLANE.clear_sky(sun).irradiance, PLANE)
    paths = (light.beam_share * (1 / np.maximum(light.clear.cos_incidence, 0.2) - 1))[:, DAYLIGHT]
    dirt, shade = 0.002 * (day % 33), 0.02 * (day // spell_days % 2)
    ratio = np.random.default_rng(0).normal(0, 3e-4, paths.shape) - dirt - (0.25 * dirt + shade) * paths
    sag = learn_sag(ratio, light, np.ones(200), PARAMETERS)
    assert sag.jump_chance == pytest.approx(PARAMETERS.sag_jump + jumps / 200, abs=0.002)


@pytest.mark.slow
def test_it_finds_changed_cells_that_are_otherwise_taken_for_dirt():
    campaigns = (desert(seed, change=each, pyranometer=False) for each in CHANGES.values() for seed in range(6))
    found = np.array([errors_with(each, {"sag_days": 10**6}, {"sag_step": np.inf}) for each in campaigns])
    with_it, without, with_few_branches = (found < 0.015).mean(axis=0)
    assert with_it > max(0.6, without + 0.2, with_few_branches)


@pytest.mark.slow
def test_cells_that_are_far_out_of_plane_do_not_turn_the_seasons_into_dirt():
    sites = plans(["dry", "temperate"], range(5), period_s=1800, twist_degrees=2.5, both_share=0)
    found = np.array([errors_with(simulate(plan), {"askew_doubt": 0}) for plan in sites])
    with_it, as_if_aligned = np.sqrt((found**2).mean(axis=0))
    assert with_it < 0.85 * as_if_aligned
