"""How well a silent block is estimated, and how often a sound station is said to disagree."""

import sys

import numpy as np

from pvsoil.analysis import analyze
from pvsoil.analysis.plant.blocks import block_of
from pvsoil.analysis.plant.total import analyze_plant
from tests.bench.figures import Figures
from tests.support.plant import ECONOMICS
from tests.support.series import DAY, START, station

DAYS, PLANTS = 120, 40


def dirt(dust, kept, washes):
    depth = np.zeros(DAYS)
    for day in range(1, DAYS):
        depth[day] = 0 if day in washes else depth[day - 1] * kept[day] + dust[day]
    return depth


def plant(seed):
    """Four blocks with a weekly reference, their own share of each day's dust and rain, and their own washes."""
    random = np.random.default_rng(seed)
    dust = random.uniform(0.0005, 0.003) * random.gamma(2, 0.5, DAYS)
    rain = (random.random(DAYS) < random.uniform(0, 0.05)) * random.exponential(6, DAYS)
    for name in "abcd":
        own = dust * random.uniform(0.75, 1.25) * random.lognormal(0, 0.2, DAYS)
        kept, washes = np.exp(-rain * random.lognormal(0, 0.3, DAYS) / 4), [int(random.integers(20, 2 * DAYS))]
        ratio = np.exp(dirt(own, kept, range(0, DAYS, 7)) - dirt(own, kept, ()) + random.normal(0, 0.001, DAYS))
        events = [(0, "calibrate"), *((day, "wash_ref") for day in range(7, DAYS, 7)), (washes[0], "wash_array")]
        tables = {
            "station": {"id": name},
            "plant": {"id": "p"},
            "economics": ECONOMICS | {"plant_kwp": 1000, "wash_cost": 500},
        }
        yield (
            station(ratio, [each for each in events if each[0] < DAYS], rain, **tables),
            -np.expm1(-dirt(own, kept, washes))[-1],
        )


def main():
    figures, rows, disagreeing = Figures("A block that has been silent for 10 to 60 days, at 40 plants"), [], []
    for seed in range(PLANTS):
        stations, truths = zip(*plant(seed), strict=True)
        readings, settings, events = stations[0]
        cut = readings.take(readings.time < START + DAY * (DAYS - 10 - seed * 50 // PLANTS))
        analyses = {each[1].id: analyze(*each) for each in ((cut, settings, events), *stations[1:])}
        blocks = [block_of(own, analyses[own.id].summary, log) for _, own, log in stations]
        found = {
            each.station: each
            for each in analyze_plant(blocks, lambda block, known=analyses: known[block.station]).plant.blocks
        }
        mean = np.mean([found[name].loss for name in "bcd"])
        rows.append(
            (
                found["a"].loss - truths[0],
                mean - truths[0],
                blocks[0].advice.array_loss - truths[0],
                found["a"].loss_u95,
            )
        )
        disagreeing += [found[name].disagrees for name in "bcd"]
    errors = np.array(rows)
    ours, mean, last = 100 * np.sqrt((errors[:, :3] ** 2).mean(axis=0))
    figures.show("error of its estimated loss", ours, "points")
    figures.show("over that of the neighbours' mean", ours / mean, "", at_most=1)
    figures.show("over that of its last figure", ours / last, "", at_most=1)
    figures.show("truth within the interval", (np.abs(errors[:, 0]) <= errors[:, 3]).mean(), "", at_least=0.9)
    figures.show("sound stations said to disagree", np.mean(disagreeing), "", at_most=0.05)
    sys.exit(figures.missed > 0)


if __name__ == "__main__":
    main()
