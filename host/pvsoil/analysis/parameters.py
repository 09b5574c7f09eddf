"""The model's parameters and the limits of what is reported, each with its unit and its source.

docs/method.md gives the equations. Search grids and numerical guards stand beside the code that needs them.

Those marked "prior" are only where learning starts: each station's own data move them. "Depth" is optical depth, minus
the logarithm of the share of light that dirt lets through; 0.01 is a loss of about 1%.
"""

from typing import NamedTuple, TypeVar

from msgspec import Struct

T = TypeVar("T")
SIMULATION = "chosen by simulation"
DEFINITION = "a definition of ours"
_UNEQUAL_ALPHA = "our estimate: 10 K of warming, on cells whose temperature coefficients differ by 0.004%/K"


class Note(NamedTuple):
    unit: str
    meaning: str
    source: str


_notes: list[Note] = []


def _of(value: T, unit: str, meaning: str, source: str = SIMULATION) -> T:
    _notes.append(Note(unit, meaning, source))
    return value


class Parameters(Struct, frozen=True):
    """`NOTES` holds the unit, the meaning and the source of each field."""

    # Dust
    rate: float = _of(0.001, "depth/day", "prior: the site's mean rate of deposition")
    rate_prior_days: float = _of(4, "days", "how much data that prior is worth")
    rate_sd: float = _of(0.002, "depth/day", "prior: how far a site may lie from it")
    usual_scatter: float = _of(0.3, "share of the rate", "how far dusty and clear seasons lie from the mean")
    usual_memory: float = _of(180, "days", "how long they last")
    least_rate: float = _of(1e-4, "depth/day", "no site is taken to be cleaner than this")
    rate_scatter: float = _of(0.8, "share of the rate", "how far dusty and clear weeks lie from the mean")
    rate_memory: float = _of(18, "days", "how long they last")
    day_scatter: float = _of(0.5, "share of the rate", "how far one day's dust lies from its week's")
    cell_scatter: float = _of(0.05, "share of the rate", "how far one day's dust differs between the cells")
    extra_rate: float = _of(0.17, "share of the rate", "how much faster one cell may soil than the other")
    extra_rate_memory: float = _of(100, "days", "how long that lasts")
    levelling_sites: float = _of(0.3, "share", "prior: of the sites, at which dirty glass keeps less dust than clean")
    levelling: float = _of(1.5, "1/depth", "prior: the standard deviation there of κ, by which it does")
    levelling_days: int = _of(14, "days", "that count as one observation of κ")
    levelling_doubt: float = _of(0.06, "share of the dust", "by which the cells may differ without any levelling")
    least_depth: float = _of(-0.005, "depth", "glass is never cleaner than clean, but for the doubt of its gain")
    least_kept: float = _of(0.15, "share of the dust", "where a cell's gain is divided by it, the least that it keeps")
    daytime_dust: float = _of(0.6, "share of the rate", "by day, as 70% settles by night", "Isaifan et al. (2019)")
    longest_gap: float = _of(30, "days", "a longer gap in the records counts as this long")
    most_weekly_dust: float = _of(0.15, "depth", "a week that falls by more is left out of the first guess")
    most_at_a_wash: float = _of(0.5, "depth", "the same in the rival fit in which the reference is washed by hand")
    local_rate: float = _of(0.7, "share", "how far the dust's scatter follows those weeks' rate, not the mean")
    # Storms and droppings: sizes, and the chance of each on a day
    storm_days: tuple[float, ...] = _of((4, 12, 36), "days of dust", "the least of each size; the first is drizzle's")
    storm_depths: tuple[float, ...] = _of((0.025, 0.17), "depth", "a large storm, and mud")
    storm_chances: tuple[float, ...] = _of((0.02, 0.004, 0.0003), "1/day", "prior: of those three")
    drizzle_chance: float = _of(0.25, "1/day", "prior: that a day with rain brings a small storm's dirt")
    dropping_depths: tuple[float, ...] = _of((0.015, 0.05), "depth", "a dropping on the reference")
    dropping_chance: float = _of(0.002, "1/day", "prior: of each size")
    dropping_stays: float = _of(0.85, "share of a dropping", "that rain leaves")
    dropping_stays_sd: float = _of(0.25, "share of a dropping", "about that")
    size_scatter: float = _of(0.55, "share of the size", "of a storm or a dropping about its usual size")
    chance_prior_days: float = _of(100, "days", "how much data a prior chance is worth")
    # Cleaning by rain or wind
    removals: tuple[float, ...] = _of((0.1, 0.3, 0.55, 0.8, 0.98), "share of the dirt", "the levels of cleaning")
    removal_sds: tuple[float, ...] = _of((0.05, 0.08, 0.09, 0.08, 0.025), "share of the dirt", "about each level")
    dry_cleaning: float = _of(0.005, "1/day", "prior: a cleaning on a day on which the gauge shows no rain")
    ungauged_cleaning: float = _of(0.02, "1/day", "prior: a cleaning where there is no gauge")
    rain_scale_mm: float = _of(5, "mm", "prior: rain that cleans; 2.5 to 20 are published", "Sanz Saiz et al. (2020)")
    rain_scatter: float = _of(0.15, "share of the dirt", "of one rain's cleaning about the site's curve")
    first_rain_doubt: float = _of(0.5, "share", "prior: of the rains, which do not follow the curve")
    rain_doubts: tuple[float, ...] = _of((0.05, 0.3), "share", "the same, of which the likelier is learnt")
    rain_most: float = _of(0.9, "share of the dirt", "prior: that the heaviest rain takes off")
    rain_most_sd: float = _of(0.3, "share of the dirt", "prior: how far that may fall short of all")
    cementing: float = _of(0.1, "share of the dust", "prior: that sets, so that only a wash removes it")
    cementing_sd: float = _of(0.12, "share of the dust", "prior: how far a site may lie from that")
    cementing_days: float = _of(150, "days", "of dust, whose cemented share is doubted together")
    cementing_doubt: float = _of(0.015, "share of the dust", "that may seem to have set where none has")
    cementing_floor: float = _of(0.002, "depth", "the same beside that share, as by the cells' ageing")
    most_cementing: float = _of(0.6, "share of the dust", "no more is taken to set")
    # Washes
    wash_days: float = _of(7, "days", "prior: between washes of the reference")
    wash_regularity: float = _of(0.4, "log of days", "prior: the scatter of those gaps")
    least_irregularity: float = _of(0.15, "log of days", "no routine is taken to be steadier than this")
    random_washes: float = _of(0.2, "share", "of the washes, which keep no routine")
    wash_prior_count: float = _of(4, "washes", "how much data these priors are worth")
    unlogged_share: float = _of(0.25, "share", "prior: of the reference's washes, where a log is kept")
    rarest_entries: float = _of(35, "days", "between logged washes of the reference, in a log that is fully kept")
    true_wash_ref: float = _of(0.97, "probability", "that a logged wash of the reference took place")
    a_noon_late: float = _of(0.05, "share", "prior: of those, which followed the next noon, as in a log of dates")
    true_wash_both: float = _of(0.88, "probability", "that a logged wash of both cells took place")
    like_a_wash: float = _of(0.5, "share of the dirt", "that comes off beside a denied entry, if that is mistimed")
    wash_instead: float = _of(0.6, "probability", "that, if it did not, the reference alone was washed")
    dry_wash: float = _of(0.95, "share", "of whole cleanings while a working gauge is dry: unlogged washes of both")
    wrong_cell: float = _of(0.003, "probability", "that the soiled cell is washed in place of the reference")
    soiled_alone: float = _of(1e-4, "1/day", "that it is washed alone otherwise, as with the array")
    wash_residue: float = _of(2e-4, "depth", "what a wash may leave")
    untimed_wash: float = _of(0.6, "share", "the doubt of the dust since a wash whose hour is not known")
    kept_clean: float = _of(0.3, "probability", "prior: that the reference is kept clean, as by a daily washer")
    routine_change: float = _of(1e-4, "1/day", "that this begins or ends")
    # The instrument
    rating_tolerance: float = _of(0.015, "log ratio", "the usual mismatch of two cells' ratings")
    ready_tolerance: float = _of(0.004, "log ratio", "the same of an instrument that gives a ready ratio")
    gamma: float = _of(-0.004, "1/K", "of the maximum power, where none is set: usual for silicon", DEFINITION)
    same_moment_s: float = _of(30, "s", "light in two tables this close in time is of one moment", DEFINITION)
    same_temperature_s: float = _of(1800, "s", "a temperature serves the currents this close in time", DEFINITION)
    left_dirty: float = _of(0.01, "probability", "that the soiled cell was not clean at the opening wash")
    left_depth: float = _of(0.05, "depth", "the dirt that it then held")
    start_depth: float = _of(0.08, "depth", "the mean dirt on a cell that is not clean when the record begins")
    unknown_sd: float = _of(0.2, "log ratio", "of a level about which nothing is known")
    gain_drift: float = _of(2e-5, "log ratio/√day", "the random drift of one cell's gain against the other's")
    gain_by_season: float = _of(4e-4, "log ratio", "what the seasons do to the gain", _UNEQUAL_ALPHA)
    ageing: float = _of(0.002, "log ratio/year", "prior: how much faster one cell may age than the other")
    changed_at_calibrate: float = _of(0.06, "probability", "that a given cell was changed when `calibrate` is logged")
    changed_at_wash: float = _of(0.002, "probability", "the same for `wash_both`")
    changed_at_visit: float = _of(3e-4, "probability", "the same for a wash of the reference alone")
    changed_unlogged: float = _of(1e-4, "1/day", "the same on any other day, as when it cracks")
    fitted_unlogged: float = _of(3e-5, "1/day", "that a new, clean soiled cell is fitted and nothing is logged")
    fitted_alone: float = _of(0.1, "factor", "on the chance that the soiled cell is washed alone: that it is replaced")
    swapped_at_first: float = _of(0.01, "probability", "that the cells' wires or columns are swapped from the start")
    swap_chance: float = _of(1e-4, "1/day", "that they are swapped later, or put back")
    swap_favour: float = _of(30, "factor", "on both, in the search for the days on which to try that")
    usual_step: float = _of(0.02, "log ratio", "the median step at a wash or a cleaning, in that search")
    likely_step: float = _of(0.5, "probability", "of such a step on a day with rain or an entry, in that search")
    change_sd: float = _of(0.1, "log ratio", "of the gain when a cell is changed")
    error_memory: float = _of(3, "days", "how long an error of the ratio lasts: about one weather system")
    noise: float = _of(0.002, "log ratio", "prior: one day's noise")
    noise_days: int = _of(45, "days", "over which the noise may change, as with the seasons")
    least_noise: float = _of(1.5e-4, "log ratio", "no instrument is taken to be steadier than this")
    first_noise: float = _of(0.7, "share of a day's variance", "prior: of the noise, and of the lasting error")
    least_error: float = _of(0.15, "share of a day's variance", "that the lasting error is taken to have")
    most_error: float = _of(0.9, "share of a day's variance", "that its change in a day may account for")
    outlier_chance: float = _of(0.02, "1/day", "prior: that a day's ratio is an outlier")
    outlier_scale: float = _of(0.02, "log ratio", "of the outliers' Cauchy distribution")
    outlier_sds: float = _of(5, "standard deviations", "of the noise, which add to that scale")
    # Covers: snow, ice, a leaf, a failing contact
    cover_warm: float = _of(2e-4, "1/day", "that a cover comes on a warm day")
    cover_cold: float = _of(0.02, "1/day", "that it comes on a day with snow possible")
    snow_c: float = _of(5, "°C", "snow is possible if a day or the one before was colder than this")
    snow_sun: float = _of(35, "degrees", "without a temperature, it is possible if the noon sun is lower than this")
    cover_changes: float = _of(0.2, "1/day", "that a cover changes")
    cover_ends: float = _of(0.12, "1/day", "that it goes, cleaning the cells one time in three")
    cover_ends_in_rain: float = _of(0.4, "1/day", "the same on a day with rain")
    cover_sd: float = _of(0.6, "log ratio", "of a cover's effect")
    slide_removal: float = _of(0.6, "share of the dirt", "that a cover takes with it when it does clean")
    slide_removal_sd: float = _of(0.25, "share of the dirt", "about that")
    # The sky
    slant: float = _of(0.3, "share of the depth", "prior: what dirt takes more of grazing light than of square")
    slant_sd: float = _of(0.3, "share of the depth", "how far a site may lie from that")
    diffuse_slant: float = _of(0.4, "share of `slant`", "prior: for diffuse light, about 55° off the axis")
    bright_share: float = _of(0.15, "share of the day's peak", "dimmer half-hours teach nothing of the sky")
    doubted_depth: float = _of(0.02, "share", "that a day counts for the sky if its dirt may be a changed cell's gain")
    twist_sd: float = _of(0.003, "radians", "prior: between the two cells' planes")
    aligned: float = _of(0.009, "radians", "the most that the course of the days shows of cells fitted with care")
    askew_doubt: float = _of(0.5, "share", "of what it shows beyond that, which widens `twist_sd`")
    response_sd: float = _of(0.01, "log ratio", "prior: of the cells' different response to cloud")
    zero_sd: float = _of(1, "W/m²", "prior: of a difference in the cells' zeros that no night has shown")
    night_hours: float = _of(2, "h", "from solar midnight, in which a cell's reading is its zero", DEFINITION)
    night_sun: float = _of(-9, "degrees", "if the sun is then lower than this", DEFINITION)
    zero_nights: int = _of(5, "days", "over which the median of that is taken")
    least_zero: float = _of(0.2, "W/m²", "a smaller zero is left in the readings")
    most_zero: float = _of(30, "W/m²", "a larger reading at night is light or a fault, and no zero", DEFINITION)
    response_days: int = _of(31, "days", "over which that response may change, as when trees come into leaf")
    sky_doubt: float = _of(0.25, "share", "how far a day's correction for its sky may be out")
    overcast_index: float = _of(0.3, "share of clear sky", "below this there is no direct sun")
    diffuse_share: float = _of(0.12, "share of the beam", "the light of a clear sky itself")
    tracker_limit: float = _of(55, "degrees", "a usual tracker's greatest tilt")
    ground_cover: float = _of(0.35, "share", "a usual tracker's rows over their pitch, which sets its backtracking")
    bin_outlier: float = _of(4, "standard deviations", "a half-hour further than this from its day is left out")
    # The ratio's sag towards morning and evening
    sag_sunshine: float = _of(0.6, "share", "of full sun, that a half-hour needs to show it")
    sag_cosine: float = _of(0.25, "cosine", "of the angle of incidence, that it needs")
    least_path: float = _of(0.05, "paths", "through the dirt beyond that of noon, that it needs")
    lopsided_days: int = _of(31, "days", "over which the usual difference of morning and afternoon is taken")
    sag_lag: int = _of(7, "days", "over which its changes are held against those of the ratio")
    sag_noise: float = _of(1.5, "factor", "on its variance, since neighbouring days share their errors")
    sag_drift: float = _of(0.02, "share of its variance/day", "the least by which it wanders")
    sag_doubt: float = _of(0.15, "share", "of a change of dirt, by which it may be out")
    sag_days: int = _of(17, "days", "the fewest from which its relation to the dirt is learnt")
    sag_jump: float = _of(0.002, "1/day", "prior: that its offset jumps, as under a new shadow")
    sag_jump_scale: float = _of(0.05, "depth", "of the Cauchy distribution of those jumps")
    sag_jump_sds: float = _of(4, "standard deviations", "from one sunny day to the next, that are counted as a jump")
    sag_step: float = _of(2.5, "standard deviations", "by which it parts from the ratio where a cell may be changed")
    sag_step_days: int = _of(3, "sunny days", "within which it must do so")
    lone_sag_days: int = _of(5, "sunny days", "from whose median one day's sag may not plainly differ")
    sag_at_change: float = _of(0.02, "depth", "by which it moves when a cell is changed with nothing logged")
    sag_at_calibrate: float = _of(0.05, "depth", "the same at a `calibrate`, where the cell is surely a new one")
    opaque_dropping: float = _of(0.5, "share of a dropping", "that takes the same at any angle, and so gives no sag")
    opaque_dropping_sd: float = _of(0.5, "share of a dropping", "about that")
    # The pyranometer and the gauge
    pyranometer_days: int = _of(20, "days", "the fewest from which its relation to the dirt is learnt")
    pyranometer_lags: tuple[int, int] = _of((3, 10), "days", "over which its changes show the dirt, and its drift")
    pyranometer_sds: tuple[float, float] = _of((1, 0.2), "factor", "prior: how far it follows each cell's dirt")
    pyranometer_rate: float = _of(0.001, "log ratio/day", "prior: how fast it soils on its own")
    pyranometer_sky: float = _of(0.1, "log ratio", "prior: of its response to the sky and the sun's angle")
    pyranometer_drift: tuple[float, float] = _of((0.003, 0.3), "share of its variance/day", "its drift lies between")
    wiped_pyranometer: float = _of(-0.8, "factor", "if it shows less of the reference's dirt, it is wiped with it")
    pyranometer_jump: float = _of(0.02, "1/day", "that its offset jumps")
    pyranometer_tolerance: float = _of(0.25, "log ratio", "further than this from the cells, its day is not used")
    stuck_s: float = _of(7200, "s", "a lit sensor that repeats one value this long is stuck")
    telling_dirt: float = _of(0.005, "depth", "gathered since the last cleaning, of which heavy rain must take some")
    most_rain_mm: float = _of(1000, "mm/day", "more than this is a gauge's fault")
    # Inference
    branches: int = _of(16, "count", "the likeliest continuations that are kept each day")
    learning_branches: int = _of(8, "count", "the same in the first pass, which only serves to learn from")
    wary_branches: int = _of(48, "count", "the same in either pass, on days when the sag parts from the ratio")
    second_opinion: float = _of(0.6, "exponent", "how far the less likely verdict on the log is favoured")
    least_opinion: float = _of(1e-4, "probability", "that an unlogged change of cell needs to be so favoured")
    plain_sds: float = _of(3, "standard deviations", "from what is expected, at which a thing is plain", DEFINITION)
    most_rivals: int = _of(2, "count", "of each kind, that are fitted beside the first fit")
    evidence_doubt: float = _of(4, "log of the odds", "by which two fits may differ through what each has learnt")
    merge_days: int = _of(14, "days", "histories whose last events are older than this are merged")
    learning_rounds: int = _of(1, "count", "how often the site's parameters are learnt anew from the result")
    window_days: int = _of(420, "days", "the most that are estimated together")
    settled_days: int = _of(270, "days", "of a full window, those that later days no longer change")
    # What is reported
    bridged_days: int = _of(3, "days", "how far from a day with a reading a ratio is still given", DEFINITION)
    wash_seen: float = _of(0.6, "probability", "of some wash, before the reference's dirt is allowed for", DEFINITION)
    least_parting: float = _of(3e-4, "depth/day", "cells that part more slowly may both be unwashed")
    unseen_rate: float = _of(0.003, "depth/day", "the dust that is then allowed for: that of a desert", DEFINITION)
    most_unseen: float = _of(0.2, "depth", "and the most of it", DEFINITION)
    least_recovery: float = _of(0.003, "ratio", "of a cleaning that is listed", DEFINITION)
    least_unexplained: float = _of(0.01, "ratio", "the same with no rain or wash to account for it", DEFINITION)
    sure: float = _of(0.9, "probability", "of a cleaning that is listed", DEFINITION)
    possible_ratios: tuple[float, float] = _of((0.05, 1.25), "ratio", "no result lies outside these", DEFINITION)
    clean_performance: tuple[float, float] = _of(
        (0.4, 1.4), "ratio", "a clean performance ratio lies between", DEFINITION
    )
    highest_measured: float = _of(2.5, "ratio", "above this not even snow explains `sr_measured`", DEFINITION)
    widest_u95: float = _of(0.25, "ratio", "a figure less sure than this is no result", DEFINITION)
    depth_doubt: float = _of(0.005, "share of the depth", "what the model leaves out, such as the spectrum")
    step_doubt: float = _of(0.4, "share of the step", "the same after a change of cell that was not logged")
    wet_mm: float = _of(0.5, "mm", "rain that ends a soiling interval", DEFINITION)
    interval_days: int = _of(5, "days", "the shortest soiling interval, and the longest gap within one", DEFINITION)
    recent_days: int = _of(60, "days", "of soiling intervals, for the recent rate", DEFINITION)
    # The forecast and the wash plan
    rain_season_days: float = _of(12, "days", "the width of the kernel that smooths the seasons of rain and cloud")
    dust_season_days: float = _of(30, "days", "the same for dust")
    broad_season_days: float = _of(30, "days", "the same for the broad course of rain through the year")
    season_prior: float = _of(0.3, "days per day of width", "how much a season leans on the whole year's mean")
    dust_season_prior: float = _of(1, "days per day of width", "the same for dust, whose days are not independent")
    broad_season_prior: float = _of(0.1, "days per day of width", "the same for the broad course of rain")
    season_cleanings: float = _of(2, "whole cleanings", "how much evidence that course is worth in a narrower season")
    spell_days: float = _of(6, "days", "how long a dusty or a clear spell goes on, before the season's rate returns")
    booking_days: int = _of(7, "days", "for which a crew is booked, and after which the owner asks again", DEFINITION)
    same_place: float = _of(0.2, "degrees", "a station that moves less stays at its plant", DEFINITION)
    one_cleaning: float = _of(0.7, "share of the dirt", "prior: what one rain takes off, counted as one more rain")
    clearness: float = _of(0.8, "share of clear sky", "prior: the insolation in a season that was not seen")
    month_scatter: float = _of(0.7, "log of the rate", "of one month's dust, for the forecast after a short history")
    unseen_scatter: float = _of(0.35, "share of its variance", "that the smoothed history does not show")
    better_model: float = _of(0.9, "share", "of the trend's held-out error, that a model must beat", DEFINITION)
    # Times that cannot be right
    first_year: int = _of(1990, "year", "no record is older", DEFINITION)
    lost_clock_days: int = _of(730, "days", "a few days this long before all others come from a lost clock", DEFINITION)
    stray_days: int = _of(31, "days", "the most that are taken to be so few", DEFINITION)
    # Diagnostics
    stale_days: int = _of(2, "days", "with records but no ratio, after which the figure is called old", DEFINITION)
    change_days: int = _of(21, "days", "on either side of a change of settings, that are compared", DEFINITION)
    least_changes: tuple[float, ...] = _of(
        (0.05, 0.3, 0.5),
        "log ratio, log ratio, h",
        "of the ratio, the light and its noon, that can be seen",
        DEFINITION,
    )
    overdue_days: int = _of(14, "days", "without a wash of the reference, or 1.5 times the usual gap", DEFINITION)
    visit_days: int = _of(7, "days", "between washes of the reference, until a usual gap shows", DEFINITION)
    calibration_drift: float = _of(0.005, "log ratio", "of the gain from `k`, when a calibration is due", DEFINITION)
    calibration_days: int = _of(365, "days", "without a wash of both cells, when one is due", DEFINITION)
    swap_suspected: float = _of(0.05, "share", "of the fits' weight, at which a possible swap is named", DEFINITION)
    loose_thermometer_k: float = _of(
        10, "K at 1000 W/m²", "a change in the cells' difference that is named", DEFINITION
    )
    warming_days: int = _of(
        5, "days", "from which the usual difference is taken, and the fewest that are named", DEFINITION
    )
    warming_suns: float = _of(0.3, "kW/m²", "the least mean light around noon on those days", DEFINITION)
    named_zero: float = _of(3, "W/m²", "between the two cells' zeros, that is named", DEFINITION)
    pyranometer_step: float = _of(0.03, "log ratio", "a step of the pyranometer that is named", DEFINITION)
    pyranometer_drifted: float = _of(0.08, "log ratio", "the same of a slow drift within a year", DEFINITION)
    step_days: int = _of(9, "days", "on either side of a step or a drift", DEFINITION)
    gauge_evidence: int = _of(3, "count", "cleanings without rain, or the reverse, that blame the gauge", DEFINITION)
    out_of_plane: float = _of(0.01, "log ratio", "between morning and afternoon, as about 0.6° gives", DEFINITION)
    shadow_depth: float = _of(0.03, "log ratio", "of a recurring dip that is named a shadow", DEFINITION)
    uneven_dirt: float = _of(0.01, "ratio", "by which power lies below current when dirt is uneven", DEFINITION)
    uneven_days: int = _of(5, "days", "over which it must do so", DEFINITION)
    zone_hours: float = _of(0.75, "h", "between the light's peak and solar noon, for a wrong zone", DEFINITION)
    # The blocks of a plant
    block_scatter: float = _of(0.5, "share of the dirt", "by which a plant's blocks differ", "Fracsun's site reports")
    neighbour_days: int = _of(60, "days", "over which a block is compared with its neighbours", DEFINITION)
    neighbour_prior: float = _of(0.01, "loss", "the dust that is taken to have fallen alike on two blocks", DEFINITION)
    neighbour_cleaning: float = _of(0.002, "loss", "the least fall on a neighbour that is a cleaning", DEFINITION)
    disagreeing_factor: float = _of(2.2, "factor", "between two blocks' losses, at which they disagree", DEFINITION)
    disagreeing_loss: float = _of(0.015, "loss", "the least difference at which they do", DEFINITION)


PARAMETERS = Parameters()
NOTES = dict(zip(Parameters.__struct_fields__, _notes, strict=True))
