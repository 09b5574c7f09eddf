"""The estimate of one stretch of days: what is observed, and what the best fit to it says of each day."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from ...data.tables import Floats, Mask
from ..daily.bins import BIN_S
from ..daily.days import Days, Pair
from ..daily.plane import Plane, find_plane, sun_by_bin, sunlight
from ..parameters import Parameters
from ..statistics import weighted_means
from .events import Events, Regime, State, events_of
from .fitting import Fit, Premise
from .gauge import denials
from .inference import Belief
from .levelling import keeps, learn_levelling
from .noon_window import window_shares
from .observations import Log, Stretch, read_log
from .pyranometer_faults import PyranometerFaults, pyranometer_faults
from .rivals import best_fit
from .sag import learn_sag
from .site import RainCurve
from .timing import mistimed


class DailyEstimate(Struct, frozen=True):
    """By day. Depths are for light that falls square on. Chances are of what happened since the noon before."""

    ratio: Floats  # the day's own log ratio; NaN if it has none
    off_noon: Floats  # 1 if that is from outside the noon window
    depth: Floats  # on the soiled cell
    depth_sd: Floats
    reference_depth: Floats
    rate: Floats  # of deposition on clean glass in those weeks, per day, storms aside
    shed: Floats  # the dust that clean glass would have kept, and the soiled cell did not
    levelling: Floats  # `Levelling.per_depth`, as that day's window showed it
    levelling_at_most: Floats
    cemented: Floats  # the part of `depth` that only a wash removes
    cementing: Floats  # the share of the dust that becomes so, as that day's window showed it
    gain: Floats
    gain_sd: Floats
    sky_depth: Floats  # what the day's sky added to the depth at noon beyond `noon_slant`
    sky_depth_sd: Floats
    share_before: Floats  # of the noon window's light, that fell while the cell was as on the day before
    share_after: Floats  # and as on the day after
    timing_variance: Floats  # that the doubt of those gives to the window's mean depth
    noon_slant: Floats  # the factor on the depth in the noon window
    day_slant: Floats  # the same over the whole day, weighted by irradiance
    insolation: Floats  # kWh/m² on the cells, with what was not recorded filled in
    removed: Floats  # the share of the loose dirt that rain or wind took off
    cleaned: Floats  # the chance that they took any
    reference_washed: Floats
    both_washed: Floats
    soiled_washed: Floats  # with the reference or without
    kept_clean: Floats
    covered: Floats
    cell_changed: Floats
    outlier: Floats
    swapped: Floats  # 1 if the cells' readings were in each other's place, and have been put back
    swap_weight: Floats  # how far that is in question, from 0 to 1
    thermometer_error: Floats  # at 1000 W/m², that was taken out of the log ratio
    entry_moved: Floats  # 1 if that day's wash of both cells was logged a noon early, and -1 if a noon late
    gauge_denied: Floats  # 1 on the days on which the cells denied it
    gauge_set_aside: Floats  # 1 in all of a window with such days
    pyranometer_step: Floats  # these three are `PyranometerFaults`
    pyranometer_scatter: Floats
    pyranometer_drift: Floats

    def washes_seen(self, parameters: Parameters) -> Mask:
        """Those of the reference alone that took dirt off it, and so showed its dust."""
        return (self.reference_washed > parameters.wash_seen) & (np.diff(self.reference_depth, prepend=0) < 0)

    @property
    def gap(self) -> Floats:
        """How much more dirt the soiled cell holds than the reference, which is all that the ratio shows."""
        return self.depth - self.reference_depth

    @property
    def removed_of_all(self) -> Floats:
        """As `removed`, but of all the dirt on the soiled cell."""
        cemented, depth = (np.append(each[0], each[:-1]) for each in (self.cemented, self.depth))
        return np.asarray(self.removed * (1 - cemented / np.maximum(depth, 1e-9)))

    @property
    def hidden_variance(self) -> Floats:
        """Of the depth, less the part that is only the doubt of the gain, and so the same on all days."""
        return np.asarray(np.maximum(self.depth_sd**2 - self.gain_sd**2, 0))


class WindowEstimate(Struct, frozen=True):
    days: DailyEstimate
    rain_curve: RainCurve
    plane: Plane
    beliefs: list[Belief]  # on each day, given only the days up to it
    evidence: float


def estimate_window(
    days: Days, pair: Pair, log: Log, rows: slice, start: Belief | None, parameters: Parameters
) -> WindowEstimate:
    """`start` is the belief on the day before, if there was one."""
    noon, irradiance, place = days.noon[rows], days.irradiance[rows], days.settings.site
    light = sunlight(sun_by_bin(noon, place), irradiance, find_plane(noon, irradiance, place, pair.cell))
    events, sag = events_of(parameters), learn_sag(pair.median[rows], light, log.elapsed, parameters)

    def estimated(days: Days, log: Log) -> WindowEstimate:
        """An input that the cells deny has still steered the learning, so the work is done anew without it."""
        premise = Premise(Stretch(days, pair, rows, light, sag), log, start, kept_clean=True if pair.ready else None)
        best = best_fit(premise, events, parameters)
        faults = pyranometer_faults(pyranometer := best.site.pyranometer, best.found, events, parameters)
        if pyranometer and pyranometer.per_reference and faults.deny_it():
            best = best_fit(replace(premise, stretch=premise.stretch.without_pyranometer()), events, parameters)
        daily = _daily(best, faults, events, parameters)
        if (denied := log.wash_both & ~log.opening & (daily.both_washed < 0.5)).any():
            reference = denied & (days.logged("wash_ref")[rows] | (daily.reference_washed > parameters.sure))
            return estimated(days, log.without_both(denied, reference))
        if (denied := denials(log, daily.removed, daily.gap, parameters)).any():
            # The curve is kept, since the gauge may be right and the dirt of a kind that rain leaves.
            without, curve = estimated(days, log.without_gauge()), best.site.rain_curve
            daily = replace(without.days, gauge_denied=1.0 * denied, gauge_set_aside=np.ones(len(denied)))
            return replace(without, days=daily, rain_curve=curve)
        return WindowEstimate(daily, best.site.rain_curve, light.plane, best.found.beliefs, best.evidence)

    found = estimated(days, log)
    cleaned = found.days.removed + found.days.both_washed
    moves = mistimed(log.wash_both & (found.days.both_washed < 0.5), log, cleaned, parameters)
    while moves.any():  # those that do not stand there go back, and the rest are tried again
        moved = days.retimed(np.append(np.zeros(rows.start), moves))
        retimed = estimated(moved, read_log(moved, pair, parameters).part(rows))
        if (fallen := (moves != 0) & (retimed.days.both_washed <= 0.5)).any():
            moves = moves * ~fallen
        elif retimed.evidence > found.evidence - parameters.evidence_doubt:
            return replace(retimed, days=replace(retimed.days, entry_moved=moves))
        else:
            break
    return found


def _daily(fit: Fit, faults: PyranometerFaults, events: Events, parameters: Parameters) -> DailyEstimate:
    seen, site, found, (_, pair, rows, light, _) = fit.seen, fit.site, fit.found, fit.premise.stretch
    levelling, shares = learn_levelling(seen.log, found, events, parameters), window_shares(fit, parameters)
    means, sds = found.means.T, found.sds.T
    depth, reference = means[State.SOILED], means[State.REFERENCE]

    # Of what the model leaves unexplained on a day, the share that the sky accounts for is real.
    fitted = means[State.GAIN] + means[State.ERROR] + means[State.COVER] - seen.slant * (depth - reference)
    fitted += seen.per_twist * means[State.TWIST]
    real = (
        seen.sky_variance
        / (seen.sky_variance + seen.variance + site.noise_variance * seen.noise_scale)
        * (1 - found.outlier)
    )
    # Where the noon gave no ratio, what dirt took of its light is worked out from other hours or other days.
    unseen_slant = np.where(
        np.isnan(seen.ratio), seen.noon_slant.std(), parameters.sky_doubt * (seen.slant - seen.noon_slant)
    )
    # Dirt takes 1 - exp(-depth × slant) of each half-hour's light, so the day's factor depends a little on the depth.
    some = np.maximum(depth, 1e-3)
    passed = weighted_means(np.exp(-some[:, None] * seen.bin_slant), light.irradiance + 1e-6)
    # A cell near its ceiling shows little of the dust. The rest is taken from the reference.
    rate = site.keeps[:, 1] * (means[State.RATE] + (1 - found.in_regime(Regime.KEPT_CLEAN)) * means[State.EXTRA_RATE])
    shed_share = (1 - keeps(levelling.per_depth, depth)) * levelling.soiled_share
    return DailyEstimate(
        ratio=seen.ratio - seen.per_twist * means[State.TWIST],
        off_noon=1.0 * seen.off_noon,
        depth=depth,
        depth_sd=sds[State.SOILED],
        reference_depth=reference,
        rate=np.maximum(rate + shed_share * means[State.RATE], 0),
        shed=shed_share * levelling.on_reference,
        levelling=np.full(len(depth), levelling.per_depth),
        levelling_at_most=np.full(len(depth), levelling.at_most),
        cemented=np.clip(means[State.CEMENTED].round(6), 0, np.maximum(depth, 0)),  # exactly 0 where there is none
        cementing=np.full(len(depth), site.cementing),
        gain=means[State.GAIN],
        gain_sd=sds[State.GAIN],
        sky_depth=real * np.nan_to_num(fitted - seen.ratio),
        sky_depth_sd=np.sqrt(seen.sky_variance * (1 - real) + (depth * unseen_slant) ** 2),
        share_before=shares.before,
        share_after=shares.after,
        timing_variance=shares.variance,
        noon_slant=seen.noon_slant,
        day_slant=-np.log(passed) / some,
        insolation=light.irradiance.sum(axis=1) * BIN_S / 3.6e6,
        removed=found.events @ events.removal,
        cleaned=found.events @ (events.removal > 0),
        reference_washed=found.events @ events.of_reference,
        both_washed=found.events @ events.both,
        soiled_washed=found.events @ events.of_soiled,
        kept_clean=found.in_regime(Regime.KEPT_CLEAN),
        covered=found.in_regime(Regime.COVERED),
        cell_changed=found.events @ events.changed_cell,
        outlier=found.outlier,
        swapped=1.0 * fit.premise.swapped_days,
        swap_weight=fit.swap_weight,
        thermometer_error=pair.thermometer_error[rows] * fit.premise.loose_thermometer,
        entry_moved=np.zeros(len(depth)),
        gauge_denied=np.zeros(len(depth)),
        gauge_set_aside=np.zeros(len(depth)),
        pyranometer_step=faults.step,
        pyranometer_scatter=faults.scatter,
        pyranometer_drift=faults.drift,
    )
