"""Where the reference is seldom washed, the dust since then rests on a rate that few washes have shown."""

import numpy as np
import pytest

from pvsoil.analysis import analyze
from tests.support.scoring import on_the_day, plans
from tests.support.series import sr_of, station
from tests.support.simulator import CLIMATES


@pytest.mark.slow
def test_on_the_day_the_interval_holds_the_truth():
    sites = plans(CLIMATES, range(4), period_s=1800, wash_days=42, wash_scatter=6, both_share=0, pyranometer=False)
    error, u95 = np.hstack([on_the_day(plan, range(60, 150, 25)) for plan in sites])
    assert np.mean(np.abs(error) <= u95) > 0.88


def test_one_wash_that_shows_a_desert_is_believed_for_the_weeks_after_it():
    days = np.arange(75)
    readings = station(np.exp(-0.004 * 40 * (days >= 40)), [(0, "calibrate"), (40, "wash_ref")], noise=5e-4)
    assert np.abs(sr_of(analyze(*readings)) - np.exp(-0.004 * days)).max() < 0.03


def test_washes_that_raise_the_ratio_a_little_do_not_make_the_cell_grow_cleaner_for_ever():
    days = np.arange(120)
    washes = [(0, "calibrate"), *((day, "wash_ref") for day in range(10, 80, 10))]
    measured = np.exp(-0.08 * (days >= 10) + 0.004 * np.minimum(days // 10, 7))
    found = sr_of(analyze(*station(measured, washes, np.zeros(120), noise=5e-4)))
    assert found[-1] <= found[70]
