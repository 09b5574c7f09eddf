"""What each part of the model is worth: the error with that part taken out, over the error with all of it."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tests.support.scoring import CHANGES, PLANTS, STATIONS, errors_with
from tests.support.simulator import Plan, simulate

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


def errors(options):
    """The RMSE of each ablation, at one kind of station."""
    campaigns = (simulate(Plan(seed=seed, **options)) for seed in range(300, 304))
    return np.sqrt(np.mean(np.square([errors_with(each, *ABLATIONS.values()) for each in campaigns]), axis=0))


def main():
    with ProcessPoolExecutor(2) as pool:
        table = np.array(list(pool.map(errors, KINDS.values())))
    print("\nThe error without each part, over that of the whole model: geometric mean, and where it matters most")
    for name, ratios in zip(ABLATIONS, (table[:, 1:] / table[:, :1]).T, strict=True):
        print(f"  {name:<32} {np.exp(np.log(ratios).mean()):5.2f}  {ratios.max():5.2f}  {list(KINDS)[ratios.argmax()]}")


if __name__ == "__main__":
    main()
