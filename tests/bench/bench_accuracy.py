"""The estimator on many seeds of the project's own simulator, and beside RdTools on the same series."""

import sys
import warnings

import numpy as np
import pandas as pd

from pvsoil.analysis import analyze
from tests.bench.figures import Figures
from tests.support.scoring import STATIONS, by_day, forecast_coverage, near, score
from tests.support.simulator import CLIMATES, Plan, simulate

SEEDS = range(300, 310)  # the estimator was developed on others


def beside_rdtools():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from rdtools.soiling import NoValidIntervalError, soiling_srr

        rates, found, real = (
            {name: [] for name in ("pvsoil", "RdTools on sr_measured", "RdTools on sr")} for _ in range(3)
        )
        for plan in (Plan(climate, seed, days=365, shadow=False) for climate in CLIMATES for seed in SEEDS[:3]):
            campaign = simulate(plan)
            result = analyze(campaign.readings, campaign.settings, campaign.events)
            true_rate = np.mean((campaign.recovery[1:] - np.diff(campaign.sr))[~near(campaign.recovery > 0)[1:]])
            index = pd.date_range("2025-03-01", periods=plan.days)
            spells = pd.DataFrame(result.intervals)
            answers = {
                "pvsoil": (
                    np.average(spells.rate_per_day, weights=spells.days),
                    by_day(result.cleanings, "recovery", plan.days) > 0,
                )
            }
            for key in ("sr_measured", "sr"):
                series, insolation = (pd.Series(by_day(result.daily, k, plan.days), index) for k in (key, "insolation"))
                try:
                    table = soiling_srr(series, insolation, reps=20)[2]["soiling_interval_summary"]
                except NoValidIntervalError:
                    continue
                valid = table[table.valid]
                answers[f"RdTools on {key}"] = (
                    -np.average(valid.soiling_rate, weights=valid.length),
                    index.isin(table.start[1:]),
                )
            for name, (rate, cleanings) in answers.items():
                rates[name].append(abs(rate / true_rate - 1))
                found[name] += near(cleanings)[campaign.recovery >= 0.015].tolist()
                real[name] += near(campaign.recovery > 0.001)[cleanings].tolist()
    for name, errors in rates.items():
        cleanings = f"recall {np.mean(found[name]):.2f}  precision {np.mean(real[name]):.2f}"
        print(f"  {name:<24} rate off by {np.median(errors):4.0%}  {cleanings}")


def main():
    figures = Figures("Accuracy on simulated campaigns (RMSE in points: sr, sr_measured)")
    for kind, options in STATIONS.items():
        found = score(CLIMATES, SEEDS, **options)
        print(
            f"  {kind:<38} {100 * found.rmse:.2f} {100 * found.measured_rmse:.2f}  covered {found.covered:.0%}"
            f" at {found.width:.1f}x  recall {found.recall:.2f}  precision {found.precision:.2f}"
        )
        if not options:
            figures.show("tidy: share that sr_u95 covers", found.covered, at_least=0.9)
            figures.show("tidy: the lesser of recall and precision", min(found.recall, found.precision), at_least=0.9)
    for days in (60, 200):
        figures.show(f"share in the forecast's band, after {days} days", forecast_coverage(CLIMATES, SEEDS, days))
    beside_rdtools()
    sys.exit(figures.missed > 0)


if __name__ == "__main__":
    main()
