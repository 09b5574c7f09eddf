"""What the model is given for each day: one robust log ratio, the pyranometer's reading, the rain and the log."""

from typing import NamedTuple

import numpy as np
from msgspec import Struct
from msgspec.structs import asdict, replace

from pvsoil_station.core.sun import DAY_S, direction

from ...data.tables import Floats, Mask
from ..daily.bins import BIN_S, DAYLIGHT, HOURS, WINDOW
from ..daily.days import WASHES, Days, Pair
from ..daily.plane import Sunlight
from ..parameters import Parameters
from ..statistics import median, nearby_spread, quantile, running_median, weighted_means
from .half_hours import half_hour_votes, robust_means
from .sag import Sag
from .sky import sky_effects

_ENOUGH_BINS = 4


class Stretch(NamedTuple):
    """Those `rows` of the days, and the light on them."""

    days: Days
    pair: Pair
    rows: slice
    light: Sunlight
    sag: Sag | None

    def less_thermometer_error(self) -> "Stretch":
        """As if the sun had gone on warming the two cells as it used to."""
        pair, sag = self.pair, self.sag
        error = np.zeros(pair.median.shape)
        error[self.rows] = pair.thermometer_error[self.rows, None] * self.light.irradiance[:, DAYLIGHT] / 1000
        sag = sag and replace(sag, gap=sag.gap - pair.thermometer_error[self.rows] * sag.per_sun)
        return self._replace(pair=replace(pair, median=pair.median - error, mean=pair.mean - error), sag=sag)

    def without_pyranometer(self) -> "Stretch":
        return self._replace(pair=replace(self.pair, pyranometer_ratio=self.pair.pyranometer_ratio * np.nan))


class Log(Struct, frozen=True):
    """By day, of what happened since the noon before."""

    elapsed: Floats  # days
    wash_ref: Mask  # of the reference alone
    wash_both: Mask  # by `wash_both` or `calibrate`
    calibrate: Mask
    insisted: Mask  # on that wash
    opening: Mask  # that wash has no earlier reading to be held against, and was not insisted on
    since_wash: Floats  # days from the logged wash to noon; NaN without one
    since_both: Floats  # the same from that of both cells
    rain: Floats  # mm; NaN without a gauge
    gauge_proven: Mask  # it has shown rain, on this day or an earlier one
    may_snow: Mask

    @property
    def quiet(self) -> Mask:
        """Neither a logged wash nor rain."""
        return np.asarray(~(self.wash_ref | self.wash_both | (self.rain > 0)))

    @property
    def day_after_wash_ref(self) -> Mask:
        """With no entry of its own. The wash belongs here if it was logged by its date, and made in the afternoon."""
        return np.asarray(np.append(False, self.wash_ref[:-1]) & ~(self.wash_ref | self.wash_both))

    @property
    def undeniable(self) -> Mask:
        """The washes of both cells that the filter takes on trust."""
        return self.insisted | self.opening

    @property
    def first_gain(self) -> Mask:
        """The days until a `calibrate` at which a cell may have been changed."""
        return np.asarray(np.cumsum(self.calibrate & ~self.opening) == 0)

    def part(self, rows: slice) -> "Log":
        return replace(self, **{name: values[rows] for name, values in asdict(self).items()})

    def without_gauge(self) -> "Log":
        return replace(self, rain=np.full(len(self.rain), np.nan), gauge_proven=np.zeros(len(self.rain), bool))

    def without_both(self, rows: Mask, reference: Mask) -> "Log":
        """With no wash of both cells on those rows. On those of `reference` it was one of the reference alone."""
        return replace(
            self,
            wash_ref=self.wash_ref | reference,
            wash_both=self.wash_both & ~rows,
            calibrate=self.calibrate & ~rows,
            opening=self.opening & ~rows,
            since_wash=np.where(rows & ~reference, np.nan, self.since_wash),
            since_both=np.where(rows, np.nan, self.since_both),
        )


class Observations(Struct, frozen=True):
    """By day."""

    log: Log
    ratio: Floats  # the log ratio less the instrument's response to the sky; NaN on a day with nothing usable
    window_ratios: Floats  # the same by half-hour of the noon window, with none left out
    variance: Floats  # of `ratio`, from the scatter within the day and the doubt of the response
    noise_scale: Floats  # of the variance of the noise in those weeks, over that of the whole
    sky_variance: Floats  # of the dirt's real effect about what `slant` gives
    per_twist: Floats  # what one radian of twist adds to the ratio
    twist_sd: float  # radians: its prior, which is wider if the course of the days shows the cells askew
    slant: Floats  # the factor on the optical depth in the half-hours that gave the ratio
    noon_slant: Floats  # the same over the noon window
    bin_slant: Floats  # by half-hour
    perhaps_left: bool  # dirt on the soiled cell by the opening wash, for the cells later look cleaner
    off_noon: Mask  # no half-hour of the noon window was usable
    pyranometer_ratio: Floats  # by half-hour of the noon window
    sag: Sag | None


def read_log(days: Days, pair: Pair, parameters: Parameters) -> Log:
    both = days.logged("wash_both", "calibrate")
    reference, insisted = days.logged("wash_ref") & ~both, days.logged("calibrate", "wash_both", insisted=True)
    read_before = np.append(False, np.maximum.accumulate(np.isfinite(pair.median).any(axis=1))[:-1])
    site = days.settings.site
    winter = direction(days.noon, site.latitude, site.longitude, np)[2] < np.sin(np.radians(parameters.snow_sun))
    cold = np.where(np.isnan(days.coldest), winter, days.coldest < parameters.snow_c)
    unknown = (np.isnan(days.rain) | (days.elapsed > 1)) & (days.rain_since_noon == 0)
    return Log(
        elapsed=np.minimum(days.elapsed, parameters.longest_gap),
        wash_ref=reference,
        wash_both=both,
        calibrate=days.logged("calibrate"),
        insisted=insisted,
        opening=both & ~read_before & ~insisted,
        since_wash=np.minimum(days.since(days.times_of(*WASHES)), parameters.longest_gap),
        since_both=np.minimum(days.since(days.times_of("wash_both", "calibrate")), parameters.longest_gap),
        rain=np.where(unknown, np.nan, days.rain_since_noon),
        gauge_proven=np.maximum.accumulate(days.rain_since_noon > 0),
        may_snow=cold | np.append(False, cold[:-1]),
    )


def observe(
    stretch: Stretch, log: Log, spoilt: tuple[int, ...], gap: Floats | None, parameters: Parameters
) -> Observations:
    """`log` is of that stretch. The ratios on its rows `spoilt` are taken for outliers.

    What the sky does depends on the `gap` between the cells' dirt. Until a fit has given it, it is guessed.
    """
    days, pair, rows, light, sag = stretch
    outlying = np.isin(np.arange(len(log.elapsed)), spoilt)
    ratio, irradiance = pair.median[rows], light.irradiance[:, DAYLIGHT]
    ratio = np.where(_across_a_wash(days, log, rows), np.nan, ratio)
    weights = np.where(np.isfinite(ratio), np.maximum(irradiance, 1), 0)
    inside = (weights[:, WINDOW] > 0).sum(axis=1)
    # A few half-hours alone could all lie in one shadow, so then their neighbours count too.
    weights = np.where(inside[:, None] < _ENOUGH_BINS, weights * np.exp(-np.abs(HOURS) / 2), weights * WINDOW)
    votes = half_hour_votes(ratio, pair.mean[rows], weights, light, parameters)

    level, _, kept = robust_means(ratio, weights, votes, parameters)
    level = np.where(outlying, np.nan, level)
    steady = running_median(level)
    depth = np.nan_to_num(np.clip(_clean_level(level, steady, log) - steady, -1, 1))
    left = _perhaps_left(steady, log, parameters)
    doubted = _doubted(depth, level, log, parameters) | left
    depth = depth if gap is None else gap * np.isfinite(level)
    sky = sky_effects(ratio, kept, level, depth, np.where(doubted, parameters.doubted_depth, 1), light, parameters)
    slant, instrument = sky.slant[:, DAYLIGHT], sky.instrument[:, DAYLIGHT]
    level, variance, kept = robust_means(ratio - instrument + depth[:, None] * slant, weights, votes, parameters)
    noon_slant = weighted_means(slant, np.maximum(irradiance, 1e-3) * WINDOW * ((weights > 0) | (inside == 0)[:, None]))
    seen_slant = np.where(np.isfinite(level), weighted_means(slant, kept), noon_slant)
    # A twist to the north moves the ratio with the seasons as dirt does, so the model itself has to judge it.
    per_twist = np.nan_to_num(weighted_means(sky.per_twist[:, DAYLIGHT], kept))
    response = np.nan_to_num(weighted_means(instrument, kept)) - sky.twist * per_twist
    sky_doubt = np.where(doubted, 1, parameters.sky_doubt)  # or the sky would decide whether that dirt is there
    variance = np.nan_to_num(variance) + outlying * (parameters.outlier_spread * parameters.outlier_scale) ** 2
    return Observations(
        log=log,
        ratio=level - depth * seen_slant + sky.twist * per_twist,
        window_ratios=(pair.median[rows] - instrument)[:, WINDOW] + sky.twist * per_twist[:, None],
        per_twist=per_twist,
        twist_sd=float(np.hypot(parameters.twist_sd, parameters.askew_doubt * sky.askew)),
        variance=variance + (parameters.sky_doubt * (response - running_median(response))) ** 2,
        sky_variance=(sky_doubt * depth * (seen_slant - running_median(seen_slant, 7))) ** 2,
        noise_scale=_noise_scale(level - depth, log, parameters),
        slant=seen_slant,
        noon_slant=noon_slant,
        bin_slant=sky.slant,
        perhaps_left=bool(left.any()),
        off_noon=inside == 0,
        pyranometer_ratio=pair.pyranometer_ratio[rows][:, WINDOW],
        sag=sag,
    )


def _noise_scale(ratio: Floats, log: Log, parameters: Parameters) -> Floats:
    rows = np.flatnonzero(np.isfinite(ratio))
    quiet = log.quiet[rows[1:]]
    changes = np.diff(ratio[rows])[quiet]
    if len(changes) < parameters.noise_days:
        return np.ones(len(ratio))
    spread = nearby_spread(changes - median(changes), parameters.noise_days, parameters.least_noise)
    return np.asarray(np.interp(np.arange(len(ratio)), rows[1:][quiet], spread / median(spread)) ** 2)


def _across_a_wash(days: Days, log: Log, rows: slice) -> Mask:
    """The half-hours that a wash parts from their noon, unless it has been taken out of the `log`."""
    noon = days.noon[rows]
    parted = np.zeros((len(noon), len(HOURS)), bool)
    times = days.times_of(*WASHES)
    times = times[np.append(log.wash_ref | log.wash_both, True)[np.searchsorted(noon, times)]]
    for time in times[(times > noon[0] - DAY_S // 2) & (times < noon[-1] + DAY_S // 2)]:
        row = np.abs(noon - time).argmin()
        hour, margin = (time - noon[row]) / 3600, BIN_S / 7200
        parted[row] |= hour + margin > HOURS if hour <= 0 else hour - margin < HOURS
    return parted


def _perhaps_left(steady: Floats, log: Log, parameters: Parameters) -> Mask:
    """The days until the cells look cleaner than after the opening wash, if they ever do. It may have left dirt."""
    risen = (steady > steady[np.isfinite(steady).argmax()] + parameters.least_unexplained) & log.first_gain
    return np.asarray((np.cumsum(risen) == 0) & risen.any() & log.opening.any())


def _doubted(depth: Floats, level: Floats, log: Log, parameters: Parameters) -> Mask:
    """The days on which a cell's gain may be passing for dirt.

    They are those from one calibration to the next if none looks clean, and those on which the reference looks the
    dirtier, as under a dropping.
    """
    period = np.cumsum(log.calibrate)
    least = np.full(period[-1] + 1, np.inf)
    np.minimum.at(least, period[np.isfinite(level)], np.maximum(depth, 0)[np.isfinite(level)])
    never_clean = least[period] > least.min() + parameters.rating_tolerance
    return np.asarray(never_clean | (depth < -parameters.least_unexplained))


def _clean_level(level: Floats, steady: Floats, log: Log) -> float:
    """A first guess at the log ratio of the clean cells, which only says which days are dirty."""
    highest = quantile(steady, 0.98, 0.0)
    if np.isfinite(level[log.undeniable]).any():  # a dropping on the reference would give a higher one
        highest = min(highest, quantile(level[log.wash_both], 1.0))
    return max(highest, median(level[log.wash_both], 0.0))
