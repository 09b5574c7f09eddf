"""One pair's daily soiling ratio with its interval, and the model's verdict on each logged wash."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from ...data.tables import Event, Floats, Mask, Times
from ..daily.days import Days, Pair
from ..daily.plane import Plane
from ..parameters import PARAMETERS, Parameters
from ..statistics import Z95, steps, sums_to_the_end
from .history import Settled, estimate_history
from .observations import Log, read_log
from .site import RainCurve
from .unseen import unproven_days, unseen_depth
from .window import DailyEstimate


class Estimate(Struct, frozen=True):
    """The ratios are NaN on a day too far from any reading, and where they cannot be true."""

    log: Log
    daily: DailyEstimate
    rain_curve: RainCurve
    plane: Plane
    sr: Floats
    sr_u95: Floats
    sr_energy: Floats
    by_timing: Floats  # what a cleaning within the noon window adds to minus the logarithm of both ratios
    mismatch: Floats  # the part of the log ratio that is left in `sr`, until a wash of both cells shows it
    gain_guessed: Mask  # a cell was changed with nothing logged, and no wash of both has followed
    impossible: Mask
    unproven: Mask  # the ratio is flat, and nothing shows that the reference is clean
    contradicted: list[Event]

    def believed(self, days: Days) -> Days:
        """Without the rain of a gauge that was set aside."""
        return days.without_rain(self.daily.gauge_set_aside > 0)

    @property
    def last(self) -> int:
        """The latest row with a ratio."""
        return int(np.flatnonzero(np.isfinite(self.sr))[-1])

    @property
    def both_washed(self) -> Mask:
        return self.daily.both_washed > 0.5

    @property
    def soiled_washed(self) -> Mask:
        return self.daily.soiled_washed > 0.5

    @property
    def wrong_cell_chance(self) -> Floats:
        """That the soiled cell got a wash that was logged for the reference."""
        daily = self.daily
        return np.asarray((daily.soiled_washed - daily.both_washed) * (1 - daily.cell_changed) * self.log.wash_ref)

    @property
    def unlogged_wash_chance(self) -> Floats:
        """Of the soiled cell, with no entry to account for it. A new cell is clean too, but was not washed."""
        washed = self.daily.soiled_washed * (1 - self.daily.cell_changed) - self.wrong_cell_chance
        return np.asarray(washed * ~self.log.wash_both)

    @property
    def unlogged_washes(self) -> Mask:
        return self.unlogged_wash_chance > 0.5

    @property
    def levelling(self) -> float:
        """κ for the days ahead. The windows in which the cell was dirtiest show it best, and count most."""
        weights = np.maximum(self.daily.gap, 1e-3) ** 2
        return float(np.average(self.daily.levelling, weights=weights))

    @property
    def cementing(self) -> float:
        """For the days ahead. The windows in which a dirty cell was cleaned show it best, and count most."""
        weights = self.daily.removed * self.daily.depth**2 + 1e-12
        return float(np.average(self.daily.cementing, weights=weights))

    @property
    def dust_shown(self) -> bool:
        """A flat ratio means no dust only if the reference was washed meanwhile."""
        daily = self.daily
        washed = daily.washes_seen(PARAMETERS).any()
        parted = np.ptp(daily.gap) > PARAMETERS.least_recovery
        return bool(washed or (parted and not self.unproven[0]))

    @property
    def provisional(self) -> Mask:
        """The days after the reference's last wash, unless it is kept clean."""
        daily = self.daily
        return sums_to_the_end(daily.reference_washed + daily.both_washed + daily.kept_clean) < 0.5


def estimate(
    days: Days, pair: Pair, settled: Settled | None = None, parameters: Parameters = PARAMETERS
) -> Estimate | None:
    """None if no day has a usable reading."""
    if not np.isfinite(pair.median).any():
        return None
    if pair.ready:
        parameters = replace(parameters, rating_tolerance=parameters.ready_tolerance)
    log = read_log(days, pair, parameters)
    whole = estimate_history(days, pair, log, {} if settled is None else settled, parameters)
    daily = whole.days
    if not np.isfinite(daily.ratio).any():
        return None
    if daily.entry_moved.any():
        days = days.retimed(daily.entry_moved)
        log = read_log(days, pair, parameters)
    # What no wash has shown is only a prior. It is not taken out of the ratio, but widens the interval.
    anchored = (daily.both_washed[log.wash_both] > 0.5).any()
    dust_seen = daily.washes_seen(parameters)[days.elapsed == 1].any()
    mismatch = daily.gain * (not anchored)
    unshown = np.minimum(daily.reference_depth, np.maximum(daily.depth, 0)) * (not dust_seen)  # a dropping does show
    rate = daily.rate if dust_seen else daily.rate * daily.kept_clean
    daily = replace(daily, depth=daily.depth - unshown, reference_depth=daily.reference_depth - unshown, rate=rate)
    depth = np.where(anchored & (daily.depth > -Z95 * daily.depth_sd), np.maximum(daily.depth, 0), daily.depth)
    by_timing = _by_timing(depth, daily)
    sr = np.exp(mismatch - daily.noon_slant * depth - by_timing - daily.sky_depth)
    of_step = _step_doubt(daily, log, parameters)
    daily = replace(daily, depth_sd=np.hypot(daily.depth_sd, of_step), gain_sd=np.hypot(daily.gain_sd, of_step))
    variance = (daily.noon_slant * daily.depth_sd) ** 2 + daily.sky_depth_sd**2 + (parameters.depth_doubt * depth) ** 2
    variance += daily.noon_slant**2 * daily.timing_variance
    variance += (parameters.rating_tolerance / 2) ** 2 * (not anchored)  # rain never proves that glass is clean
    variance += parameters.wash_residue**2 + parameters.gain_by_season**2
    u95 = sr * (Z95 * np.sqrt(variance) + np.abs(mismatch + unshown))
    sr_energy = sr * np.exp(-(daily.day_slant - daily.noon_slant) * np.maximum(depth - mismatch, 0))

    unproven = unproven_days(daily, log, parameters) & (not pair.ready)
    u95 = np.where(unproven, np.minimum(u95, sr * parameters.most_unseen), u95)  # such doubt is no fault of the station

    low, high = parameters.possible_ratios
    given = _near_a_reading(days, np.isfinite(daily.ratio) & (daily.covered < 0.5), parameters)
    impossible = given & ~((sr > low) & (sr < high) & (sr - 2 * u95 < 1.01) & (u95 < parameters.widest_u95))
    contradicted = _contradicted(days, daily)
    unseen = unseen_depth(unproven, daily, log, whole.rain_curve, parameters)
    u95 = np.maximum(u95, sr * unseen)
    daily = replace(
        daily,
        depth_sd=np.maximum(daily.depth_sd, unseen / Z95),
        reference_washed=daily.reference_washed * ~unproven,
        kept_clean=daily.kept_clean * ~unproven,
    )
    sr, u95, sr_energy = (np.where(given & ~impossible, values, np.nan) for values in (sr, u95, sr_energy))
    return Estimate(
        log=log,
        daily=daily,
        rain_curve=whole.rain_curve,
        plane=whole.plane,
        sr=sr,
        sr_u95=u95,
        sr_energy=sr_energy,
        by_timing=by_timing,
        mismatch=mismatch,
        gain_guessed=of_step >= parameters.rating_tolerance / 2,
        impossible=impossible,
        unproven=unproven,
        contradicted=contradicted,
    )


def standing_times(days: Days, estimate: Estimate | None, *kinds: str) -> Times:
    """Of the logged events of those kinds that the readings do not deny."""
    denied = estimate.contradicted if estimate else []
    return np.array([event.time for event in days.events if event.kind in kinds and event not in denied], np.int64)


def _by_timing(depth: Floats, daily: DailyEstimate) -> Floats:
    """Part of the noon window's light may have passed the dirt of the day before, or of the day after."""
    before, after = (np.expm1(-daily.noon_slant * (np.roll(depth, rows) - depth)) for rows in (1, -1))
    return np.asarray(-np.log1p(daily.share_before * before + daily.share_after * after))


def _step_doubt(daily: DailyEstimate, log: Log, parameters: Parameters) -> Floats:
    """By day, a standard deviation. How much of the step at an unlogged change was gain, and how much dirt, is a guess.

    Cleanings lessen that doubt, and a logged wash of both cells ends it.
    """
    sizes = np.abs(steps(daily.gain))
    shown = log.wash_both & (daily.both_washed > 0.5)
    doubts = np.zeros(len(sizes))
    for row in np.flatnonzero((daily.cell_changed > 1 - parameters.sure) & ~shown).tolist():
        left = np.cumprod(1 - daily.removed_of_all[row:]) * parameters.step_doubt * sizes[row]
        least = min(parameters.rating_tolerance, sizes[row]) / 2
        doubts[row:] += np.maximum(left, least) * (np.cumsum(shown[row:]) == 0)
    return doubts


def _near_a_reading(days: Days, read: Mask, parameters: Parameters) -> Mask:
    before = np.maximum.accumulate(np.where(read, days.number, -np.inf))
    after = np.minimum.accumulate(np.where(read, days.number, np.inf)[::-1])[::-1]
    nearest = np.minimum(days.number - before, after - days.number)
    return np.asarray(np.isfinite(after - before) & (nearest <= parameters.bridged_days))


def _contradicted(days: Days, daily: DailyEstimate) -> list[Event]:
    """A log that gives only dates may put a wash of the reference before the noon that it followed."""
    reference = daily.reference_washed + daily.both_washed + daily.kept_clean
    chances = dict.fromkeys(("wash_both", "calibrate"), daily.both_washed)
    chances["wash_ref"] = reference + np.append(reference[1:], 1)
    rows = ((event, days.row_after(event.time)) for event in days.events if event.kind in chances)
    return [event for event, row in rows if row is not None and chances[event.kind][row] <= 0.5]
