"""What a wrong entry in the log, or a wrong pyranometer or gauge, does to `sr`."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from pvsoil.data.tables import Event
from tests.support.scoring import by_day, plans
from tests.support.simulator import CLIMATES, START, simulate
from tests.support.spoiling import (
    GAUGE_FAULTS,
    PYRANOMETER_FAULTS,
    by_the_calendar,
    changed,
    codes,
    error_and_coverage,
    held,
    run,
)

SEEDS = range(300, 310)  # the estimator was developed on others
SOUND = {"sound": lambda values, _: values}
SENSORS = {
    "pyranometer": ("poa", SOUND | {"stuck for 12 days": held(50.5, 62)} | PYRANOMETER_FAULTS),
    "rain_gauge": ("rain", SOUND | GAUGE_FAULTS),
}


def sensor_faults(plan):
    """For each fault of each sensor: the error, the error without that sensor, and whether it is named."""
    campaign, rows = simulate(plan), []
    for code, (field, faults) in SENSORS.items():
        without = error_and_coverage(campaign, run(campaign, changed(campaign, **{field: None})))[0]
        for fault in faults.values():
            result = run(campaign, changed(campaign, **{field: fault}))
            rows.append([error_and_coverage(campaign, result)[0], without, code in codes(result)])
    return rows


def mistaken_entries(plan):
    """For a false `wash_both` and a false `calibrate`, at random times: how far `sr` moves, and if that is named."""
    campaign, rng, rows = simulate(plan), np.random.default_rng([plan.seed, len(plan.climate)]), []
    plain = by_day(run(campaign).daily, "sr", plan.days)
    for kind in ("wash_both", "calibrate"):
        result = run(campaign, extra=[Event(START + int(rng.uniform(1, plan.days - 1) * 86400), kind)])
        named = any(f"{kind} at" in found.message for found in result.summary.diagnostics)
        rows.append([np.nanmax(np.abs(by_day(result.daily, "sr", plan.days) - plain)), named])
    return rows


def calendar_log(plan):
    """As a row of `sensor_faults`."""
    campaign = simulate(plan)
    result = run(by_the_calendar(campaign))
    errors = (error_and_coverage(campaign, each)[0] for each in (result, run(campaign)))
    return [*errors, "event_contradicted" in codes(result)]


def show(name, rows):
    error, without, named = np.transpose(rows)
    mean, worse = np.exp(np.log(error / without).mean()), np.mean(error > without + 0.001)
    print(f"  {name:<44} {mean:5.2f}  worse by 0.1 points {worse:4.0%}  named {named.mean():4.0%}")


def main():
    usual = plans(CLIMATES, SEEDS, period_s=900)
    neglected = plans(CLIMATES, SEEDS, period_s=900, wash_days=24, wash_scatter=6, logged_share=0)
    with ProcessPoolExecutor(2) as pool:
        sensors = np.array(list(pool.map(sensor_faults, usual))).swapaxes(0, 1)
        moved, named = np.concatenate(list(pool.map(mistaken_entries, usual))).T
        calendar = list(pool.map(calendar_log, neglected))
    print("\nThe error of sr, over that without the input (geometric mean), and shares of the stations")
    names = [f"{code}: {fault}" for code, (_, faults) in SENSORS.items() for fault in faults]
    for name, rows in zip([*names, "a log by the calendar"], [*sensors, calendar], strict=True):
        show(name, rows)
    print(f"\nOf {len(moved)} false washes of both cells")
    for words, rows in (("are set aside and named", named > 0), ("stand", named == 0)):
        over, most = (moved[rows] >= 0.01).sum(), moved[rows].max(initial=0)
        print(f"  {rows.sum()} {words}: {over} move sr by 0.01 or more, and none by over {most:.4f}")


if __name__ == "__main__":
    main()
