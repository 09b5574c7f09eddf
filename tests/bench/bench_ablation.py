"""What each part of the model is worth: the error with that part taken out, over the error with all of it."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from pvsoil.analysis.parameters import PARAMETERS
from tests.support.scoring import FIRST_DAY, PLANTS, STATIONS, dirt_of
from tests.support.simulator import Plan, simulate

SEEDS = range(300, 303)
NONE = 1e-9
ABLATIONS = {
    "all but the likeliest hypothesis": {"branches": 1},
    "the pyranometer": {"pyranometer_days": 10**6},
    "the incidence-angle factor": {"angle_effect": (0, 0, 0, 0), "angle_effect_sd": NONE},
    "storms": {"storm_chances": (NONE,) * 3, "drizzle_chance": NONE},
    "droppings": {"dropping_chance": NONE},
    "wind and ungauged rain": {"dry_cleaning": NONE, "ungauged_cleaning": NONE},
    "unlogged washes of the soiled cell": {"soiled_washed": NONE},
    "outliers": {"outlier_chances": (NONE, NONE)},
    "the changing dust rate": {"rate_scatter": 1e-3},
    "the cells' different rates": {"extra_rate": 1e-3},
    "the lasting error": {"error_memory": 0.2},
}
NOISY = ("reference soils 1.5 times as fast", "noise 0.5 points, outliers", "noise 0.5 points that lasts for days")
KINDS = PLANTS | {kind: STATIONS[kind] for kind in NOISY}
KINDS["washed with the array"] = PLANTS["monsoon and wind"] | {"array_wash_days": 45, "with_the_array": True}


def scores(campaign, parameters):
    """The mean squared error of `sr`, and the score of its interval.

    That is its width, plus 40 times any miss (Gneiting and Raftery, 2007). A true 95% interval scores least.
    """
    dirt = dirt_of(*campaign.given, parameters)
    errors, u95 = dirt.estimate.sr - campaign.sr[dirt.days.number - FIRST_DAY], dirt.estimate.sr_u95
    return np.nanmean(errors**2), np.nanmean(2 * u95 + 40 * np.maximum(np.abs(errors) - u95, 0))


def station_scores(plan):
    """By ablation, after the whole model's."""
    campaign = simulate(plan)
    return [scores(campaign, replace(PARAMETERS, **change)) for change in ({}, *ABLATIONS.values())]


def main():
    plans = [Plan(seed=seed, **options) for options in KINDS.values() for seed in SEEDS]
    with ProcessPoolExecutor(2) as pool:
        found = np.array(list(pool.map(station_scores, plans)))
    by_kind = found.reshape(len(KINDS), len(SEEDS), -1, 2).mean(axis=1) ** [0.5, 1]
    print("\nWithout each part, over the whole model: the error of sr, and the score of sr_u95.")
    print("Each is a geometric mean and the worst kind's. Then comes where the part matters most.")
    for name, ratios in zip(ABLATIONS, (by_kind[:, 1:] / by_kind[:, :1]).swapaxes(0, 1), strict=True):
        means, worst = np.exp(np.log(ratios).mean(axis=0)), ratios.max(axis=0)
        columns = "   ".join(f"{mean:5.2f} {most:5.2f}" for mean, most in zip(means, worst, strict=True))
        print(f"  {name:<36} {columns}  {list(KINDS)[ratios.max(axis=1).argmax()]}")


if __name__ == "__main__":
    main()
