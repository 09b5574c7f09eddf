"""A fence or a weed may shade one cell for most of the noon window."""

import numpy as np
import pytest

from tests.support.spoiling import changed, codes, desert, error_and_coverage, run, shaded


@pytest.mark.parametrize(
    ("cell", "hours", "share"), [("soiled", (-12, 0.3), 0.5), ("soiled", (-1, 12), 0.9), ("ref", (-0.3, 12), 0.5)]
)
def test_a_shadow_over_most_of_the_noon_window_is_no_dirt(cell, hours, share):
    campaign = desert(1, pyranometer=False)
    result = run(campaign, shaded(campaign, cell, hours, share))
    error, covered = error_and_coverage(campaign, result)
    assert error < 2 * error_and_coverage(campaign, run(campaign))[0]
    assert covered > (0.8 if cell == "ref" else 0.9)
    assert sum(row.sr is not None for row in result.daily) == len(result.daily)
    assert "shadow" in codes(result)


def test_under_cloud_a_lone_sunny_half_hour_in_a_shadow_does_not_outvote_the_rest():
    qualities = []
    for campaign in (desert(seed, climate="temperate") for seed in range(3)):
        qualities += [row.quality for row in run(campaign, shaded(campaign, "soiled", (0, 0.5), 0.5, first=0)).daily]
    assert np.mean(np.array(qualities) == "outlier") < 0.01


def test_half_hours_that_disagree_make_an_unsure_day_and_not_a_sure_outlier():
    """As under broken cloud, if the cells are not read at one moment."""
    campaign = desert(1)
    noise = np.random.default_rng(0).normal(0, 0.15, len(campaign.readings))
    result = run(campaign, changed(campaign, isc_soiled=lambda isc, day: isc * np.exp(noise * (day % 4 >= 3))))
    assert sum(row.quality == "outlier" for row in result.daily) <= 2
    assert error_and_coverage(campaign, result)[0] < 0.005


def test_a_faint_shadow_every_morning_teaches_nothing_false_of_the_cells_plane():
    campaign = desert(0, pyranometer=False)
    assert error_and_coverage(campaign, run(campaign, shaded(campaign, "soiled", (-12, -0.3), 0.12)))[0] < 0.007
