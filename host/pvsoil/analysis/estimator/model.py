"""The switching state-space model: for each day and each event, how the states move, and how likely the event is.

The same dust falls on both cells, so their ratio hides it until a wash of the reference shows how much has gathered.
docs/method.md states the equations that the arrays here hold.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ...data.tables import Floats
from ..parameters import Parameters
from ..statistics import median
from .events import Events, Regime, State, Washing, Weather
from .inference import Belief, Gauge, History, SwitchingModel, Witness
from .matrices import Entries, Matrices
from .observations import Log, Observations
from .site import Site

_YEAR_DAYS = 365.25
_EXACT = 1e-14  # the variance of a state that is known, which keeps the matrices invertible
_REF, _SOILED, _RATE, _EXTRA, _GAIN, _AGEING, _ERROR, _COVER, _TWIST, _OFFSET, _CEMENTED, _STUCK, _USUAL, _SAG = State


def build_model(seen: Observations, site: Site, events: Events, parameters: Parameters) -> SwitchingModel:
    count = len(seen.ratio)
    transition: Entries = {}
    process: Entries = {}
    drive = np.zeros((count, len(events), len(State)))
    _dirt(transition, drive, process, seen.log, site, events, parameters)
    _what_rain_leaves(transition, drive, process, seen.log, site, events, parameters)
    _slow_states(transition, drive, process, seen, site, events, parameters)
    removal_sd = np.zeros((len(events), len(State)))
    removal_sd[:, _SOILED] = events.removal_sd
    removal_sd[:, _REF] = events.removal_sd * events.unwashed + parameters.wipe_leaves_sd * events.wiped

    design = np.zeros((count, len(State)))
    design[:, [_GAIN, _ERROR, _COVER]] = 1
    design[:, _REF], design[:, _SOILED] = seen.slant, -seen.slant
    design[:, _TWIST] = seen.per_twist
    variance = site.noise_variance * seen.noise_scale + seen.variance + seen.sky_variance
    outlier_scale = parameters.outlier_scale + parameters.outlier_sds * np.sqrt(
        site.noise_variance + site.error_variance
    )
    ratio = Gauge(seen.ratio, design, variance, site.outlier_chance, outlier_scale)
    return SwitchingModel(
        events=events,
        elapsed=seen.log.elapsed,
        both_logged=seen.log.wash_both,
        transition=Matrices(transition, count, len(events)),
        drive=drive,
        process=Matrices(process, count, len(events)),
        removal_sd=removal_sd,
        weather_chances=_weather_chances(seen.log, site, events, parameters),
        washing_chances=_washing_chances(seen.log, site, events, parameters),
        ratio=ratio,
        witnesses=list(_witnesses(seen, site, parameters)),
    )


def _witnesses(seen: Observations, site: Site, parameters: Parameters) -> Iterator[Witness]:
    count = len(seen.ratio)
    if (own := site.pyranometer) and own.per_reference:
        design = np.zeros((count, len(State)))
        design[:, [_REF, _STUCK, _SOILED, _OFFSET]] = own.per_reference, own.per_stuck, own.per_soiled, 1
        jump_scale = parameters.outlier_scale + parameters.outlier_sds * np.sqrt(own.variance)
        gauge = Gauge(own.ratio, design, own.variance + own.day_variance, parameters.pyranometer_jump, jump_scale)
        yield Witness(gauge, _OFFSET, in_evidence=False)
    if sag := seen.sag:
        design = np.zeros((count, len(State)))
        design[:, [_SOILED, _REF, _STUCK, _SAG]] = 1, -1, parameters.opaque_dropping, 1
        gauge = Gauge(sag.gap, design, sag.variance, sag.jump_chance, parameters.sag_jump_scale)
        yield Witness(gauge, _SAG, in_evidence=True)


def _dirt(
    transition: Entries, drive: Floats, process: Entries, log: Log, site: Site, events: Events, parameters: Parameters
) -> None:
    """Dust, storms and droppings add to the optical depths, and cleanings and washes take from them."""
    elapsed, rate = log.elapsed[:, None], site.rate[:, None]
    unwashed, washed = events.unwashed, events.of_reference
    of_soiled, kept_clean = events.of_soiled, events.kept_clean
    transition[_SOILED, _SOILED] = (1 - events.removal) * ~of_soiled
    transition[_REF, _REF] = (1 - events.removal) * unwashed + parameters.wipe_leaves * events.wiped

    # The days of dust that each cell holds at noon from this step. An event of unknown time falls in its middle.
    untimed = np.isnan(log.since_wash)[:, None]
    since = np.where(untimed, np.minimum(elapsed, parameters.wash_days) / 2, log.since_wash[:, None])
    since_both = np.where(log.wash_both[:, None], log.since_both[:, None], since)  # they differ after an outage
    since, since_both = (days - (1 - parameters.daytime_dust) * np.minimum(days, 0.25) for days in (since, since_both))
    all_days = elapsed * (1 - events.removal / 2)
    soiled_days = np.where(of_soiled, since_both, all_days)
    ref_days = np.where(unwashed, all_days, np.minimum(since, soiled_days) * ~kept_clean)
    on_ref, on_soiled = np.where(unwashed, site.keeps[:, :1], 1), np.where(of_soiled, 1, site.keeps[:, 1:])
    transition[_REF, _RATE], transition[_SOILED, _RATE] = on_ref * ref_days, on_soiled * soiled_days
    transition[_SOILED, _EXTRA] = on_soiled * soiled_days * ~kept_clean

    storms = np.maximum(np.array([0, *parameters.storm_depths]), rate * parameters.storm_days)
    storm = (events.weather == Weather.STORM) * storms[:, np.minimum(events.size, 2)]
    drive[:, :, _SOILED], drive[:, :, _REF] = on_soiled * storm, on_ref * storm * unwashed + events.dropping

    dust = (parameters.day_scatter * rate * np.where(kept_clean, site.evenness(parameters), 1)) ** 2 * (
        1 + elapsed / parameters.wash_days
    )
    storm_variance, residue = (parameters.size_scatter * storm) ** 2, parameters.wash_residue**2
    shared = dust * np.minimum(ref_days, soiled_days) + storm_variance * unwashed
    process[_REF, _SOILED] = process[_SOILED, _REF] = on_ref * on_soiled * shared
    timing = untimed * washed * (parameters.untimed_wash * since * rate) ** 2
    uneven = (parameters.cell_scatter * rate) ** 2 * elapsed + (events.removal * rate * elapsed / 2) ** 2
    own = timing + (parameters.size_scatter * events.dropping) ** 2 + residue * washed + _EXACT
    process[_REF, _REF] = on_ref**2 * (dust * ref_days + storm_variance * unwashed) + own
    process[_SOILED, _SOILED] = on_soiled**2 * (dust * soiled_days + storm_variance) + uneven + residue * of_soiled


def _what_rain_leaves(
    transition: Entries, drive: Floats, process: Entries, log: Log, site: Site, events: Events, parameters: Parameters
) -> None:
    """A share of the soiled cell's dust sets, and a dropping sticks. Follows `_dirt`, from which it takes the dust."""
    transition[_SOILED, _CEMENTED], transition[_CEMENTED, _CEMENTED] = events.removal, ~events.of_soiled
    transition[_CEMENTED, _RATE] = site.cementing * transition[_SOILED, _RATE] / (1 - events.removal / 2)
    drive[:, :, _CEMENTED] = site.cementing * drive[:, :, _SOILED]
    doubt = (site.cementing_sd * site.keeps[:, 1] * site.rate) ** 2 * parameters.cementing_days * log.elapsed
    process[_CEMENTED, _CEMENTED] = doubt[:, None] * ~events.of_soiled + _EXACT

    stays, size_variance = parameters.dropping_stays, (parameters.size_scatter * events.dropping) ** 2
    transition[_REF, _STUCK], transition[_STUCK, _STUCK] = events.removal * events.unwashed, events.unwashed
    drive[:, :, _STUCK] = stays * events.dropping
    process[_REF, _STUCK] = process[_STUCK, _REF] = stays * size_variance
    process[_STUCK, _STUCK] = stays**2 * size_variance + (parameters.dropping_stays_sd * events.dropping) ** 2 + _EXACT


def _slow_states(
    transition: Entries,
    drive: Floats,
    process: Entries,
    seen: Observations,
    site: Site,
    events: Events,
    parameters: Parameters,
) -> None:
    """The rates and the error revert to their means, the gain drifts, and a cover lies until it changes or goes."""
    elapsed, scale = seen.log.elapsed[:, None], site.rate[:, None]
    evenness = np.where(events.kept_clean, site.evenness(parameters), 1)
    for state, memory, mean, variance in (
        (_RATE, parameters.rate_memory, 0, (parameters.rate_scatter * scale * evenness) ** 2),
        (_USUAL, parameters.usual_memory, site.mean_rate, (parameters.usual_scatter * scale * evenness) ** 2),
        (_EXTRA, parameters.extra_rate_memory, site.mean_extra_rate, (parameters.extra_rate * scale) ** 2),
        (_ERROR, parameters.error_memory, 0, site.error_variance * seen.noise_scale[:, None]),
    ):
        kept = np.exp(-elapsed / memory)
        transition[state, state], drive[:, :, state] = kept, mean * (1 - kept)
        process[state, state] = variance * (1 - kept**2) + _EXACT
    transition[_RATE, _USUAL] = 1 - transition[_RATE, _RATE]
    for state in (_GAIN, _AGEING, _TWIST, _OFFSET, _SAG):
        transition[state, state] = 1
    transition[_GAIN, _AGEING] = elapsed / _YEAR_DAYS
    changed = parameters.change_sd**2 * events.changed_cell
    process[_GAIN, _GAIN] = parameters.gain_drift**2 * elapsed + changed
    process[_AGEING, _AGEING] = parameters.ageing**2 * elapsed / _YEAR_DAYS
    offset_variance = (site.pyranometer.drift_variance if site.pyranometer else _EXACT) * elapsed
    offset_variance[0] = parameters.unknown_sd**2
    of_reference = changed * (events.weather == Weather.CHANGED_REFERENCE)  # which the pyranometer sees too
    process[_OFFSET, _OFFSET] = offset_variance + of_reference
    process[_OFFSET, _GAIN] = process[_GAIN, _OFFSET] = -of_reference
    drive[:, :, _OFFSET] = (site.pyranometer.per_day if site.pyranometer else 0) * elapsed
    process[_TWIST, _TWIST] = seen.twist_sd**2 * (_EXACT**0.5 + events.changed_cell)
    wander = (seen.sag.wander if seen.sag else np.zeros(len(elapsed))) + _EXACT
    wander[0] = parameters.unknown_sd**2
    of_new_cell = np.where(seen.log.calibrate, parameters.sag_at_calibrate, parameters.sag_at_change)[:, None]
    of_dropping = parameters.opaque_dropping_sd * events.dropping
    process[_SAG, _SAG] = wander[:, None] + of_new_cell**2 * events.changed_cell + of_dropping**2
    covers = events.weather == Weather.COVER
    transition[_COVER, _COVER] = ~covers & (events.weather != Weather.UNCOVER) & ~events.both
    process[_COVER, _COVER] = parameters.cover_sd**2 * covers + _EXACT


def _weather_chances(log: Log, site: Site, events: Events, parameters: Parameters) -> Floats:
    """By day, by whether a cover lies, and by event."""
    count = len(log.elapsed)
    chances = np.zeros((count, 2, len(Weather), len(parameters.removals)))
    chances[:, :, Weather.CLEANING] = site.cleaning_chances[:, None]
    storms = site.storm_chances * (1 - site.cleaning_chances.sum(axis=1, keepdims=True))
    chances[:, :, Weather.STORM, : storms.shape[1]] = storms[:, None]
    chances[:, :, Weather.DROPPING, : len(parameters.dropping_depths)] = site.dropping_chance
    chances[:, :, [Weather.CHANGED_REFERENCE, Weather.CHANGED_SOILED], 0] = parameters.changed_unlogged
    chances[:, 0, Weather.COVER, 0] = np.where(log.may_snow, parameters.cover_cold, parameters.cover_warm)
    chances[:, 1, Weather.COVER, 0] = parameters.cover_changes
    ends = np.where(log.rain > 0, parameters.cover_ends_in_rain, parameters.cover_ends)
    chances[:, 1, Weather.UNCOVER, :2] = ends[:, None] * np.array([2, 1]) / 3
    # Over a gap, each kind has had more days in which to happen.
    eventful = np.minimum(chances.sum(axis=(2, 3)), 0.99)
    calm = (1 - eventful) ** log.elapsed[:, None]
    chances *= ((1 - calm) / chances.sum(axis=(2, 3)))[:, :, None, None]
    chances[:, :, Weather.CALM, 0] = calm
    chances[:, :, Weather.OUTLIER, 0] = calm * site.outlier_chance

    changed = np.where(log.calibrate, parameters.changed_at_calibrate, parameters.changed_at_wash)[:, None, None]
    with_both = np.where(events.changed_cell, changed, 1 - 2 * changed)
    with_both = np.where(events.dropping > 0, site.dropping_chance / 2, with_both)  # after the wash, in half a step
    fitted = (parameters.fitted_unlogged / _both_chances(log, site, parameters))[:, None, None]
    with_both = with_both * (1 - fitted) + fitted * (events.weather == Weather.CHANGED_SOILED)
    by_event = np.where(events.both, with_both, chances[:, :, events.weather, events.size])
    by_event[:, :, (events.washing == Washing.SOILED) & events.changed_cell] = parameters.fitted_alone
    return np.where(events.of_reference & events.changed_cell, parameters.changed_at_visit, by_event)


def _both_chances(log: Log, site: Site, parameters: Parameters) -> Floats:
    """By day, that both cells are left clean: by a wash, or by a visit at which a new soiled cell is fitted."""
    return np.where(log.undeniable, 1.0, site.both_chances + parameters.fitted_unlogged * (1 - site.both_chances))


def _washing_chances(log: Log, site: Site, events: Events, parameters: Parameters) -> list[Floats]:
    """For each day: by the days since the reference's last wash, and by event. The last row is of one kept clean."""
    hazard, on_time = site.wash_hazard, site.true_wash_ref * (1 - site.a_noon_late)
    still_to_come = (site.true_wash_ref - on_time) / (1 - on_time) * (np.arange(len(hazard)) > 0)

    @cache
    def table(wash_ref: bool, day_after: bool, wash_both: bool, both: float, elapsed: int) -> Floats:
        if wash_ref or wash_both:
            reference = parameters.wash_instead if wash_both else on_time
        else:
            ages = np.minimum(np.arange(len(hazard))[:, None] + np.arange(elapsed), len(hazard) - 1)
            reference = 1 - (1 - hazard[ages]).prod(axis=1) * (1 - day_after * still_to_come)
        chances = np.zeros((len(hazard) + 1, len(Washing)))
        chances[:-1, Washing.NONE], chances[:-1, Washing.REFERENCE] = 1 - reference, reference
        chances[:-1, Washing.KEPT_CLEAN] = chances[-1, Washing.NONE] = parameters.routine_change
        chances[-1, Washing.KEPT_CLEAN] = 1
        chances[:-1, Washing.SOILED] = parameters.wrong_cell * np.asarray(reference) + parameters.soiled_alone * elapsed
        chances[:, Washing.WIPED] = parameters.wipe * chances[:, Washing.REFERENCE]
        chances *= 1 - both
        chances[:-1, Washing.BOTH] = chances[-1, Washing.BOTH_KEPT_CLEAN] = both
        return chances[:, events.washing]

    logged = log.wash_ref, log.day_after_wash_ref, log.wash_both
    by_day = *logged, _both_chances(log, site, parameters), log.elapsed.astype(int)
    return list(map(table, *(each.tolist() for each in by_day)))


def first_belief(seen: Observations, site: Site, parameters: Parameters) -> Belief:
    """Before the first day: the cells were clean and may be mismatched, or are as rated and the soiled one is dirty."""
    first = int(np.isfinite(seen.ratio).argmax())
    level = median(seen.ratio[first:][np.isfinite(seen.ratio[first:])][:3], 0.0)
    tolerance, unknown = parameters.rating_tolerance, parameters.unknown_sd
    if_clean = 1 / (np.pi * tolerance * (1 + (level / tolerance) ** 2))
    if_dirty = (
        np.exp(min(level, 0) / parameters.start_depth - max(level / tolerance, 0) ** 2 / 2) / parameters.start_depth
    )
    if seen.log.wash_both[: first + 1].any():  # no earlier reading can deny it
        if_clean, if_dirty = 1.0, 1e-12
    regimes = np.array([0, Regime.KEPT_CLEAN, Regime.CLEAN_START, Regime.CLEAN_START | Regime.KEPT_CLEAN])
    kept, clean = regimes & Regime.KEPT_CLEAN > 0, regimes & Regime.CLEAN_START > 0
    weights = np.where(kept, parameters.kept_clean, 1 - parameters.kept_clean) * np.where(clean, if_clean, if_dirty)
    means, sds = np.zeros((2, len(regimes), len(State)))
    means[:, _REF] = sds[:, _REF] = site.mean_rate * parameters.wash_days / 2 * (~kept & ~clean)
    means[:, _SOILED], sds[:, _SOILED] = np.where(clean, 0, -level), np.where(clean, site.mean_rate, unknown)
    means[:, _CEMENTED] = site.cementing * np.maximum(means[:, _SOILED], 0)
    sds[:, _CEMENTED] = 2 * site.cementing_sd * np.maximum(means[:, _SOILED], 0)
    means[:, _GAIN], sds[:, _GAIN] = np.where(clean, level, 0), np.where(clean, unknown, tolerance)
    means[:, _RATE], sds[:, _RATE] = site.mean_rate, parameters.rate_scatter * site.mean_rate
    means[:, _EXTRA] = site.mean_extra_rate
    sds[:, _EXTRA], sds[:, _AGEING] = parameters.extra_rate * site.mean_rate, parameters.ageing
    sds[:, _ERROR], sds[:, _TWIST] = np.sqrt(site.error_variance * seen.noise_scale[0]), seen.twist_sd
    covariances = sds[:, :, None] ** 2 * np.eye(len(State))
    means[:, _USUAL] = site.mean_rate
    rates = np.ix_(range(len(regimes)), [_RATE, _USUAL], [_RATE, _USUAL])
    covariances[rates] += parameters.rate_sd**2 + (parameters.usual_scatter * site.mean_rate) ** 2
    ages = np.where(clean, 0.0, parameters.wash_days / 2).tolist()
    histories = [History(regime, -1, 0, False, age) for regime, age in zip(regimes.tolist(), ages, strict=True)]
    return Belief(weights / weights.sum(), means, covariances, histories)
