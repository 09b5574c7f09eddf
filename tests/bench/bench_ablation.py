"""What each part of the model is worth: the error with that part taken out, over the error with all of it."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from msgspec.structs import replace

from pvsoil.analysis.estimator.estimate import estimate
from pvsoil.analysis.parameters import PARAMETERS
from tests.support.scoring import CHANGES, FIRST_DAY, PLANTS, STATIONS, array_errors_of, days_and_pair
from tests.support.simulator import Plan, simulate

SEEDS = range(300, 304)
NONE = 1e-9
ABLATIONS = {
    "learning from the site": {"learning_rounds": 0},
    "all but the likeliest history": {"branches": 1, "learning_branches": 1, "wary_branches": 1},
    "rival fits": {"most_rivals": 0},
    "the pyranometer": {"pyranometer_days": 10**6},
    "the loss at a slant": {"slant": 0, "slant_sd": NONE},
    "the cells' twist": {"twist_sd": 1e-6},
    "the sag": {"sag_days": 10**6},
    "the soiled cell washed alone": {"wrong_cell": NONE**2, "soiled_alone": NONE**2},
    "washes that leave dirt": {"wipe": NONE},
    "storms": {"storm_chances": (NONE,) * 3, "drizzle_chance": NONE},
    "droppings": {"dropping_chance": NONE},
    "droppings that rain leaves": {"dropping_stays": 0, "dropping_stays_sd": 0},
    "wind and ungauged rain": {"dry_cleaning": NONE, "ungauged_cleaning": NONE},
    "outliers": {"outlier_chance": 0},
    "the changing dust rate": {"rate_scatter": 1e-3},
    "the doubt of the usual rate": {"rate_sd": 1e-6, "usual_scatter": 1e-3},
    "the cells' different rates": {"extra_rate": 1e-3},
    "dirt that levels off": {"levelling_sites": NONE, "levelling": NONE},
    "dirt that rain leaves": {"cementing": 0, "cementing_sd": 0},
    "the lasting error": {"error_memory": 0.2},
    "a reference kept clean": {"kept_clean": NONE, "routine_change": NONE**2, "most_rivals": 0},
    "the rhythm of washes": {"wash_regularity": 3, "wash_prior_count": 10**6},
    "ageing": {"ageing": 1e-6},
}
NOISY = ("reference soils 1.5 times as fast", "noise 0.5 points, outliers", "reference washed every day or two")
KINDS = PLANTS | {kind: STATIONS[kind] for kind in NOISY}
KINDS["washed twice a week, unlogged"] = PLANTS["monsoon and wind"] | {"wash_days": 3, "logged_share": 0}
KINDS["ageing cells"] = PLANTS["tracker"] | {"ageing": 0.01, "both_share": 0.08}
KINDS["many droppings"] = PLANTS["tracker"] | {"climate": "temperate", "dropping_chance": 0.03, "wash_days": 14}
KINDS["dirty at the first calibration"] = PLANTS["tracker"] | {"climate": "temperate", "left_dirty": 0.06}
KINDS["a weaker soiled cell"] = PLANTS["monsoon and wind"] | {"change": CHANGES["a weaker soiled cell is fitted"]}
KINDS["washed with the array"] = PLANTS["monsoon and wind"] | {"array_wash_days": 45, "with_the_array": True}
KINDS["wiped, not washed"] = PLANTS["monsoon and wind"] | {"wiped_share": 0.3}


def scores(campaign, days, best):
    """The mean squared errors of `sr` and of the array's loss, and between them the score of the interval.

    That is its width, plus 40 times any miss (Gneiting and Raftery, 2007). A true 95% interval scores least.
    """
    errors = best.sr - campaign.sr[days.number - FIRST_DAY]
    interval = 2 * best.sr_u95 + 40 * np.maximum(np.abs(errors) - best.sr_u95, 0)
    return np.nanmean(errors**2), np.nanmean(interval), np.mean(array_errors_of(campaign, days, best)[1] ** 2)


def station_scores(plan):
    """By ablation, after the whole model's."""
    campaign = simulate(plan)
    days, pair = days_and_pair(*campaign.given)
    variants = (replace(PARAMETERS, **change) for change in ({}, *ABLATIONS.values()))
    return [scores(campaign, days, estimate(days, pair, None, parameters)) for parameters in variants]


def main():
    plans = [Plan(seed=seed, **{"array_wash_days": 30} | options) for options in KINDS.values() for seed in SEEDS]
    with ProcessPoolExecutor(2) as pool:
        found = np.array(list(pool.map(station_scores, plans)))
    by_kind = found.reshape(len(KINDS), len(SEEDS), -1, 3).mean(axis=1) ** [0.5, 1, 0.5]
    print("\nWithout each part, over the whole model: the error of sr, the score of sr_u95, the error of array_loss.")
    print("Each is a geometric mean and the worst kind's. Then comes where the part matters most.")
    for name, ratios in zip(ABLATIONS, (by_kind[:, 1:] / by_kind[:, :1]).swapaxes(0, 1), strict=True):
        means, worst = np.exp(np.log(ratios).mean(axis=0)), ratios.max(axis=0)
        columns = "   ".join(f"{mean:5.2f} {most:5.2f}" for mean, most in zip(means, worst, strict=True))
        print(f"  {name:<32} {columns}  {list(KINDS)[ratios.max(axis=1).argmax()]}")


if __name__ == "__main__":
    main()
