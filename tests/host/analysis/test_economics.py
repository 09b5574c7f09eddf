import numpy as np
import pytest

from pvsoil.analysis import analyze
from pvsoil.analysis.products.economics import best_interval
from tests.support.series import station

PLANT = {"plant_kwp": 1000, "yield_kwh_per_kwp": 1826.25, "tariff_per_kwh": 0.1, "wash_cost": 400}  # 500 a day


def best_by_brute_force(rate, chance, income, cost):
    """Tries washing and waiting at every age, day after day, until the choices settle."""
    loss, value = income * -np.expm1(-rate * np.arange(400)), np.zeros(400)
    for _ in range(30000):
        wait, wash = np.append(value[1:], value[-1]), cost + value[0]
        value = (value + loss + chance * value[0] + (1 - chance) * np.minimum(wait, wash)) / 2
        value -= value[0]
    washing = np.flatnonzero(wash < wait)
    return washing[0] + 1 if len(washing) else None


@pytest.mark.parametrize(
    ("rate", "chance", "cost"),
    [(0.003, 0, 400), (0.003, 0.02, 400), (0.001, 0.01, 900), (0.001, 0.2, 900), (0.01, 0.05, 50)],
)
def test_the_best_interval_is_the_one_that_brute_force_finds(rate, chance, cost):
    assert best_interval(rate, chance, 500, cost) == best_by_brute_force(rate, chance, 500, cost)


def advice(days, events=(), **changes):
    ratio = np.exp(-0.002 * np.arange(days))
    given = station(ratio, [(0, "calibrate"), *events], light=[800] * days, economics=PLANT | changes)
    return analyze(*given).summary.advice


def test_the_next_date_is_when_the_dirt_reaches_that_of_the_best_interval():
    found = advice(20)
    assert found.interval_days == pytest.approx((2 * 400 / (500 * 0.002)) ** 0.5, abs=1)
    assert found.next_wash in ("2025-03-29", "2025-03-30", "2025-03-31")
    assert not found.wash_now
    assert found.energy_lost_kwh == pytest.approx(5000 * -np.expm1(-0.002 * np.arange(20)).sum(), rel=0.04)
    assert found.money_lost == pytest.approx(found.energy_lost_kwh / 10, abs=0.1)
    assert advice(40).wash_now
    assert "does not pay" in advice(40, wash_cost=10**7).sentence


def test_a_wash_of_the_array_is_not_a_wash_of_the_station():
    assert advice(40, [(35, "wash_array")]).array_loss == pytest.approx(0.008, abs=0.001)
    days = np.arange(40)
    given = station(
        np.exp(-0.002 * (days % 30)), [(0, "calibrate"), (30, "wash_both"), (5, "wash_array")], economics=PLANT
    )
    result = analyze(*given)
    assert [(c.date, c.cause) for c in result.cleanings] == [("2025-03-31", "wash")]
    assert result.summary.loss == pytest.approx(0.018, abs=0.002)
    assert result.summary.advice.array_loss == pytest.approx(1 - np.exp(-0.002 * 34), abs=0.003)


def test_an_array_that_is_never_washed_loses_what_the_cell_does():
    given = station(np.exp(-0.003 * np.arange(40)), [(1, "calibrate")], light=[0] + [800] * 39, economics=PLANT)
    summary = analyze(*given).summary
    assert summary.advice.array_loss == pytest.approx(summary.loss, abs=1e-4)


def test_the_chance_of_rain_is_the_sites_own():
    days = np.arange(200)
    given = station(np.exp(-0.002 * (days % 20)), rain=15.0 * (days % 20 == 0), economics=PLANT)
    assert analyze(*given).summary.advice.rain_chance == pytest.approx(1 / 20, rel=0.25)
