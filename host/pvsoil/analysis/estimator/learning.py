"""Learns a site's noise, dust, rain and routine: first roughly from the ratio, and then from the model's result."""

import numpy as np
from msgspec.structs import replace

from ...data.tables import Floats
from ..parameters import Parameters
from ..statistics import changes, either_side, median, nearby_sums, scaled_mad
from .cementing import learn_cementing
from .events import Events, Regime, State, Weather
from .gauge import surely_dry
from .inference import Posterior
from .levelling import keeps, learn_levelling
from .observations import Log, Observations
from .rain import fit_rain, rain_chances, usual_rain
from .routine import entries_shown, true_share, wash_hazard
from .site import Site

_LAGS = np.arange(1, 6)  # days, over which the noise is told from the lasting error


def first_guess(seen: Observations, most_fall: float, parameters: Parameters) -> Site:
    """A week in which the ratio falls by more than `most_fall` does not count as dust."""
    log, rows = seen.log, np.flatnonzero(np.isfinite(seen.ratio))
    moves = np.diff(seen.ratio[rows])
    quiet = moves[log.quiet[rows[1:]]]
    quiet = quiet if len(quiet) >= len(moves) / 3 else moves
    noise = _shrunk(scaled_mad(quiet - median(quiet, 0.0)) ** 2 / 2, len(quiet), parameters)

    # Dust is what makes the weeks' medians fall, in the weeks in which nothing raised them.
    week, days = int(min(parameters.wash_days, max(1, len(rows) // 3))), np.cumsum(log.elapsed)[rows]
    whole = len(rows) // week * week
    falls = -np.diff(np.sort(seen.ratio[rows][:whole].reshape(-1, week), axis=1)[:, week // 2])
    washes = np.cumsum(log.wash_both)[rows][:whole].reshape(-1, week)  # at which a cell may have been changed
    dry = (falls > -1.5 * np.sqrt(noise)) & (falls < most_fall) & (washes[1:, -1] == washes[:-1, 0])
    hidden = noise / (parameters.rate**2 * parameters.wash_days)  # the noisier the days, the more the prior counts
    rate = _mean_rate(falls[dry].sum(), np.diff(days[:whole:week])[dry].sum(), 1 + hidden, parameters)

    curve, count = usual_rain(parameters), len(seen.ratio)
    levels = np.ones(len(parameters.removals)) / len(parameters.removals)
    otherwise = np.where(np.isnan(log.rain), parameters.ungauged_cleaning, parameters.dry_cleaning)[:, None] * levels
    storms = np.tile(parameters.storm_chances, (count, 1))
    storms[log.rain > 0, 0] = parameters.drizzle_chance
    logged, gauged = 1.0 * (log.wash_ref | log.wash_both), bool((log.rain > 0).any())
    true = true_share(*entries_shown(seen, rate, noise, parameters), parameters)
    return Site(
        mean_rate=rate,
        mean_extra_rate=0.0,
        rate=np.full(count, rate),
        keeps=np.ones((count, 2)),
        daily_change=float(np.sqrt(noise)),
        cementing=parameters.cementing * gauged,
        cementing_sd=parameters.cementing_sd * gauged,
        both_chances=parameters.true_wash_both * log.wash_both,
        noise_variance=parameters.first_noise * noise,
        error_variance=parameters.first_noise * noise,
        outlier_chance=parameters.outlier_chance,
        cleaning_chances=np.where(
            (log.rain > 0)[:, None], rain_chances(log.rain, curve, parameters.first_rain_doubt, parameters), otherwise
        ),
        storm_chances=storms,
        dropping_chance=parameters.dropping_chance,
        wash_hazard=wash_hazard(log, true, logged, np.zeros(count), parameters),
        true_wash_ref=true,
        a_noon_late=parameters.a_noon_late,
        rain_curve=curve,
        pyranometer=None,
    )


def learn(seen: Observations, site: Site, found: Posterior, events: Events, parameters: Parameters) -> Site:
    """Each chance becomes the share of days on which its event is found, with the prior counted as some more days."""
    log, prior_days = seen.log, parameters.chance_prior_days
    kept_clean, covered = found.in_regime(Regime.KEPT_CLEAN), found.in_regime(Regime.COVERED)

    def chances(weather: Weather) -> Floats:
        own = events.weather == weather
        return np.asarray(found.events[:, own] @ np.eye(events.size[own].max() + 1)[events.size[own]])

    def counted(found_chances: Floats, prior: Floats, rows: Floats, weight: float, taken: float = 0) -> Floats:
        days = rows @ log.elapsed - taken
        return np.asarray((rows @ found_chances + weight * prior[rows.argmax()]) / (days + weight))

    wet, cleanings, storms = log.rain > 0, chances(Weather.CLEANING), chances(Weather.STORM)
    cleaning_chances, storm_chances = site.cleaning_chances.copy(), site.storm_chances.copy()
    for rows in (log.rain == 0, np.isnan(log.rain)):
        cleaning_chances[rows] = counted(cleanings, site.cleaning_chances, rows, prior_days / 2)
    for rows, weight in ((~wet, prior_days), (wet, prior_days / 10)):
        storm_chances[rows] = counted(storms, site.storm_chances, rows, weight, rows @ cleanings.sum(axis=1))
    curve, cleaning_chances[wet] = fit_rain(log.rain[wet], cleanings[wet], site.cleaning_chances[wet], parameters)
    no_rain = surely_dry(log, found.events @ events.removal, parameters) & ~either_side(covered > 0.5)
    # Wind takes only a part of the dirt, so what leaves the cells clean without rain is mostly an unlogged wash.
    by_hand = parameters.dry_wash * no_rain * cleaning_chances[:, -1]
    cleaning_chances[:, -1] -= by_hand

    washed = found.events @ (events.of_reference | events.both)
    late, prior_count = np.maximum(np.diff(washed, prepend=0), 0) * log.day_after_wash_ref, parameters.wash_prior_count
    true = true_share((washed + kept_clean) @ log.wash_ref + late.sum(), log.wash_ref.sum(), parameters)
    droppings = chances(Weather.DROPPING).mean(axis=1).sum() + prior_days * parameters.dropping_chance
    # An entry stands or is set aside, so the first pass's verdict is sharpened. Where it has none, the prior is left.
    both = found.events @ events.both
    stands, set_aside = parameters.true_wash_both * both**3, (1 - parameters.true_wash_both) * (1 - both) ** 3
    valued = np.isfinite(seen.ratio)
    cementing, cementing_sd = learn_cementing(log, found, events, parameters)
    learnt = replace(
        _with_dust(site, log, found, events, parameters),
        outlier_chance=(found.outlier.sum() + prior_days * parameters.outlier_chance) / (valued.sum() + prior_days),
        both_chances=np.where(log.wash_both, np.clip(stands / (stands + set_aside), 0.001, 0.999), by_hand),
        cleaning_chances=cleaning_chances,
        storm_chances=storm_chances,
        dropping_chance=droppings / (len(wet) + prior_days),
        wash_hazard=wash_hazard(log, true, washed, washed * ~(log.wash_ref | log.wash_both) - late, parameters),
        true_wash_ref=true,
        a_noon_late=(late.sum() + prior_count * parameters.a_noon_late) / (log.wash_ref.sum() + prior_count),
        rain_curve=curve,
        cementing=cementing,
        cementing_sd=cementing_sd,
    )
    return _with_noise(learnt, seen, found, events, kept_clean, parameters)


def _with_dust(site: Site, log: Log, found: Posterior, events: Events, parameters: Parameters) -> Site:
    """The rates become those of clean glass."""
    per_depth = learn_levelling(log, found, events, parameters).per_depth
    kept = keeps(per_depth, found.means[:, [State.REFERENCE, State.SOILED]], parameters.least_kept)
    rates = np.cumsum(found.means[:, [State.RATE, State.EXTRA_RATE]], axis=1)
    on_reference, on_soiled = (rates * site.keeps / kept).T
    rate = np.maximum((on_reference + on_soiled) / 2, 0)
    mean_rate, width = _mean_rate(rate.sum(), len(rate), 1, parameters), int(parameters.rate_memory) | 1
    local = nearby_sums(rate, width) / nearby_sums(np.ones(len(rate)), width)
    return replace(
        site,
        mean_rate=mean_rate,
        mean_extra_rate=float((on_soiled - on_reference).mean()),
        rate=parameters.local_rate * local + (1 - parameters.local_rate) * mean_rate,
        keeps=kept,
    )


def _mean_rate(depth: float, days: float, prior_weight: float, parameters: Parameters) -> float:
    prior_days = prior_weight * parameters.rate_prior_days
    return max(parameters.least_rate, (depth + prior_days * parameters.rate) / (days + prior_days))


def _shrunk(variance: float, count: float, parameters: Parameters) -> float:
    """A variance from few days leans, in its logarithm, on the prior."""
    share = count / (count + 2)
    return float(max(variance, parameters.least_noise**2) ** share * parameters.noise ** (2 * (1 - share)))


def _with_noise(
    site: Site, seen: Observations, found: Posterior, events: Events, kept_clean: Floats, parameters: Parameters
) -> Site:
    """Noise is as large from one day to the next as over five, while the lasting error grows with the lag."""
    means, elapsed = found.means, seen.log.elapsed
    drift = np.cumsum(elapsed * (kept_clean * means[:, State.RATE] + (1 - kept_clean) * means[:, State.EXTRA_RATE]))
    level = seen.ratio + (seen.slant - 1) * found.gap - seen.per_twist * means[:, State.TWIST] + drift
    routine = ~events.visible
    events_so_far = np.cumsum(np.log(np.maximum(found.events[:, routine].sum(axis=1), 1e-9) / elapsed**9))
    dust = (site.rate * np.where(kept_clean > 0.5, parameters.day_scatter, parameters.cell_scatter)) ** 2
    own = seen.variance + seen.sky_variance
    halves, counts = np.zeros((2, len(_LAGS)))
    for index, lag in enumerate(_LAGS[len(level) > _LAGS]):
        squares = changes(level, lag) ** 2
        weights = np.exp(changes(events_so_far, lag)) * np.isfinite(squares)
        weights *= (1 - found.outlier[lag:]) * (1 - found.outlier[:-lag])
        known = own[lag:] + own[:-lag] + lag * dust[lag:]
        # One step that the first pass took for no event would otherwise outweigh all the other days.
        expected = known + 2 * (site.noise_variance + site.error_variance) * seen.noise_scale[lag:]
        squares = np.minimum(squares, parameters.outlier_sds**2 * expected)
        weights /= (1 + known / (2 * site.noise_variance + site.error_variance)) ** 2
        counts[index] = weights.sum()
        halves[index] = (
            weights @ np.nan_to_num((squares - known) / seen.noise_scale[lag:]) / (2 * counts[index] + 1e-12)
        )
    if counts[2] < 5:
        return site
    grown = -np.expm1(-_LAGS / parameters.error_memory)
    error, _ = np.polyfit(grown, halves, 1, w=np.sqrt(counts / _LAGS))
    first = max(halves[0], parameters.least_noise**2)
    error = float(np.clip(error, parameters.least_error * first, parameters.most_error * first / grown[0]))
    return replace(site, noise_variance=first - grown[0] * error, error_variance=error)
