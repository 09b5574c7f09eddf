"""What the array loses after the soiled cell came clean with nothing logged."""

import numpy as np
import pytest

from pvsoil.analysis import analyze
from tests.support.series import station

PLANT = {"plant_kwp": 1000, "yield_kwh_per_kwp": 1800, "tariff_per_kwh": 0.1, "wash_cost": 400}
RATE, DAYS = 0.002, 100
BOTH_BEFORE = [(25, "wash_both")]


def found(events=BOTH_BEFORE, rain=(10,), cleaned=(80,), kept=0.0):
    """Rain on day 10 cleans, so the gauge is known to work. The result has the array's loss in days of dust."""
    clean_on = {10, *(day for day, kind in events if kind == "wash_both")}
    depth = [0.0]
    for day in range(1, DAYS):
        depth.append(0.0 if day in clean_on else depth[-1] * kept if day in cleaned else depth[-1] + RATE)
    gauge = None if rain is None else 20.0 * np.isin(np.arange(DAYS), rain)
    summary = analyze(*station(np.exp(-np.array(depth)), [(0, "calibrate"), *events], gauge, economics=PLANT)).summary
    slant = np.log(summary.sr_energy) / np.log(summary.sr)
    said = " ".join(each.message for each in summary.diagnostics if each.code == "unlogged_wash")
    return -np.log1p(-summary.advice.array_loss) / slant / RATE, said, summary.advice


def test_where_people_wash_both_cells_a_wash_that_they_forgot_to_log_does_not_clean_the_array():
    dust_days, said, advice = found()
    logged_days, silent, logged = found([*BOTH_BEFORE, (80, "wash_both")])
    assert (dust_days, logged_days) == pytest.approx((89, 89), abs=3)
    assert ("2025-05-20" in said, "kept its dirt" in said, silent) == (True, True, "")
    assert (advice.wash_now, advice.rain_chance) == (True, pytest.approx(logged.rain_chance, abs=0.001))


def test_where_nobody_has_logged_such_a_wash_the_array_follows_the_cell_and_the_guess_is_named():
    dust_days, said, _ = found([])
    assert (dust_days, "washed too" in said) == (pytest.approx(19, abs=2), True)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"rain": (10, 80)}, 19),
        ({"rain": None}, 19),
        ({"rain": ()}, 19),
        ({"cleaned": (45, 62, 80)}, 19),
        ({"kept": 0.6}, 0.6 * 69 + 19),
        ({"events": [*BOTH_BEFORE, (80, "wash_array")]}, 19),
    ],
    ids=["rain", "no gauge", "a gauge that never worked", "a gauge that has failed", "wind", "the crew"],
)
def test_other_cleanings_do_clean_the_array_and_ask_for_nothing(changes, expected):
    assert found(**changes)[:2] == (pytest.approx(expected, abs=3), "")
