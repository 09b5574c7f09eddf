"""A log may give only dates, which are read as midnight, although the wash was made in the afternoon."""

import numpy as np
from msgspec.structs import replace

from pvsoil.analysis import analyze
from tests.support.series import DAY
from tests.support.spoiling import desert, error_and_coverage, run


def moved(campaign, kind, days):
    events = [replace(each, time=each.time + days * DAY) if each.kind == kind else each for each in campaign.events]
    return analyze(campaign.readings, campaign.settings, events)


def test_washes_of_the_reference_that_are_logged_a_noon_early_serve_as_well():
    campaigns = [desert(seed, logged_share=1, day_noise=0.0015, pyranometer=False) for seed in range(6)]
    timed = np.mean([error_and_coverage(each, run(each)) for each in campaigns], axis=0)
    early = np.mean([error_and_coverage(each, moved(each, "wash_ref", -1)) for each in campaigns], axis=0)
    assert early[0] < 1.3 * timed[0]
    assert early[1] > 0.9
