"""Runs of one value."""

import numpy as np
import pytest

from pvsoil.analysis.daily.stuck import standing_still, stuck

HOURS = 3600 * np.arange(8)
ONE_DAY = np.zeros(8, int)
RISING = 100.0 * np.arange(1, 9)


@pytest.mark.parametrize(
    ("values", "day", "light", "expected"),
    [
        ([1, 2, 2, 2, 3, 4, 4, 5], ONE_DAY, RISING, [1, 2, 3]),
        ([1, 1, 1, 2, 2, 2, 2, 2], ONE_DAY, RISING, list(range(8))),
        ([1, 2, 2, np.nan, 2, 2, 3, 4], ONE_DAY, RISING, []),
        ([1, 2, 2, 2, 2, 3, 4, 5], np.arange(8) // 3, RISING, []),
        ([1, 2, 3, 4, 5, 0, 0, 0], ONE_DAY, [9, 9, 9, 9, 9, 0, 0, 800], [5, 6, 7]),
        ([0, 0, 0, 1, 2, 3, 4, 5], ONE_DAY, [0, 0, 0, 800, 9, 9, 9, 9], []),
    ],
    ids=["two hours", "two runs", "a missing value", "midnight", "lit in its last record", "lit only after it"],
)
def test_a_sensor_is_stuck_through_each_long_run_in_which_the_light_changes(values, day, light, expected):
    assert np.flatnonzero(stuck(HOURS, day, np.array(values, float), np.array(light, float))).tolist() == expected


def test_under_steady_light_a_steady_sensor_stands_still_but_is_not_stuck():
    given = (HOURS, ONE_DAY, np.ones(8), np.full(8, 800.0))
    assert (standing_still(*given).all(), stuck(*given).any()) == (True, False)
