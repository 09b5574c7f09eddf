"""The soiled cell is washed and the reference is not: by mistake, or by the crew that washes the array."""

import numpy as np
import pytest

from tests.support.series import PLANT
from tests.support.spoiling import codes, desert, error_and_coverage, rms, run, sr


@pytest.mark.parametrize("seed", range(4))
def test_the_wrong_cell_is_named_and_the_array_keeps_its_dirt(seed):
    campaign = desert(seed, wrong_cell=5, logged_share=1, wash_days=10)
    result = run(campaign, economics=PLANT)
    assert codes(result) == {"event_contradicted"}
    assert "came clean in place of the reference" in result.summary.diagnostics[0].message
    assert error_and_coverage(campaign, result)[0] < 0.008
    assert rms(sr(result, "array_loss") - campaign.array_loss) < 0.015
    assert [found.cause for found in result.cleanings].count("wash") == 1


def test_a_cell_that_is_washed_with_the_array_is_not_taken_for_a_new_one():
    errors = []
    for seed in range(4):
        campaign = desert(seed, array_wash_days=32, with_the_array=True, wash_days=12)
        result = run(campaign, economics=PLANT)
        assert not codes(result)
        errors.append([sr(result) - campaign.sr, sr(result, "array_loss") - campaign.array_loss])
    assert max(map(rms, np.concatenate(errors, axis=1))) < 0.007


def test_with_no_entry_for_the_array_only_that_one_is_asked_for():
    campaign = desert(1, array_wash_days=48, with_the_array=True, wash_days=14)
    campaign.events[:] = [event for event in campaign.events if event.kind != "wash_array"]
    (found,) = run(campaign, economics=PLANT).summary.diagnostics
    assert found.code == "unlogged_wash"
    assert found.message.endswith("and `wash_array` if the array was.")
