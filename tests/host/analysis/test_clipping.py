"""A logger whose range ends below the light of a clear noon."""

import numpy as np
import pytest

from pvsoil.analysis.daily.stuck import clipped
from tests.support.spoiling import changed, clipping, codes, desert, error_and_coverage, held, run

CLEAR = 1000 * np.cos(np.linspace(-1.5, 1.45, 144))
FLAT_TOPPED = 1000 * (1 - np.linspace(-0.95, 0.94, 144) ** 6)  # as on a tracker


def found(values):
    return clipped(np.zeros(len(values), int), values, np.nan_to_num(values, nan=500))


@pytest.mark.parametrize("ceiling", [500, 900, 995])
@pytest.mark.parametrize("digits", [0, 5])
def test_the_records_at_the_ceiling_are_found(ceiling, digits):
    values = np.minimum(CLEAR, ceiling).round(digits)
    values[5] = np.nan
    assert np.array_equal(found(values), values == ceiling)


@pytest.mark.parametrize(
    "values",
    [
        CLEAR,
        CLEAR.round(),
        CLEAR.round(-1),
        FLAT_TOPPED.round(-1),
        np.full(50, 800.0),
        np.repeat([0.0, 400, 800, 400, 0], [10, 3, 40, 3, 10]),
        np.maximum.accumulate(CLEAR),
        np.full(50, np.nan),
    ],
    ids=[
        "clear",
        "rounded",
        "coarse",
        "a tracker, coarse",
        "a lamp",
        "a lamp that is dimmed",
        "frozen at noon",
        "missing",
    ],
)
def test_other_days_have_none(values):
    assert not found(values).any()


@pytest.mark.parametrize("cells", [["ref"], ["ref", "soiled"]])
def test_the_rest_of_the_day_gives_the_ratio_and_the_fault_is_named(cells):
    campaign = desert(2)
    result = run(campaign, clipping(campaign, cells))
    error, covered = error_and_coverage(campaign, result)
    assert error < 0.007
    assert covered > 0.85
    assert codes(result) - {"uncalibrated"} == {"saturated"}
    assert [row.rain for row in result.daily] == [row.rain for row in run(campaign).daily]


def test_a_logger_that_freezes_at_noon_is_not_blamed_for_its_range():
    campaign = desert(2)
    assert codes(run(campaign, changed(campaign, isc_ref=held(40.5, 44.4), isc_soiled=held(40.5, 44.4)))) == {"frozen"}
