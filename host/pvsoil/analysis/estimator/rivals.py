"""Explanations that the filter drops before the readings can bear them out.

What a site learns from a wrong first pass confirms that pass. So each rival is fitted in full, with its own learning,
and the one under which the ratios are likeliest is kept.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from msgspec.structs import replace

from ..parameters import Parameters
from ..statistics import steps
from .events import Events, Regime, State
from .fitting import Fit, Premise, fit
from .swaps import likely_swapped


def best_fit(premise: Premise, events: Events, parameters: Parameters) -> Fit:
    """Its doubt of the soiled cell's dirt takes in the rivals that come close."""
    fits = _with_rivals(fit(premise, events, parameters), events, parameters)
    swaps = islice(_swapped_cells(fits[0], events, parameters), parameters.most_rivals)
    if tried := [fit(rival, events, parameters) for rival in swaps]:
        fits += [each for each in _with_rivals(_likeliest(tried), events, parameters) if _shows_dust(each)]
    best = _likeliest(fits)
    weights = np.exp([(each.evidence - best.evidence) / parameters.evidence_doubt for each in fits])
    apart = np.array([each.found.means[:, State.SOILED] - best.found.means[:, State.SOILED] for each in fits])
    sds = best.found.sds.copy()
    sds[:, State.SOILED] = np.sqrt(sds[:, State.SOILED] ** 2 + weights @ apart**2 / weights.sum())
    swap_weight = weights @ np.array([each.swap_weight for each in fits]) / weights.sum()
    return replace(best, found=replace(best.found, sds=sds), swap_weight=swap_weight)


def _likeliest(fits: list[Fit]) -> Fit:
    return max(fits, key=lambda each: each.evidence)


def _with_rivals(first: Fit, events: Events, parameters: Parameters) -> list[Fit]:
    fits = [first]
    for rivals in (_loose_thermometer, _other_routines, _spoilt_anchors, _dirty_start, _mistaken_entry, _same_cells):
        best = _likeliest(fits)
        premises = islice(rivals(best, events, parameters), parameters.most_rivals)
        tried = (fit(rival, events, parameters) for rival in premises)
        fits += [each for each in tried if _explains(each, best, events)]
    return fits


def _explains(rival: Fit, own: Fit, events: Events) -> bool:
    """Whether it accounts for what it was tried for, since it may also win by the luck of its learning.

    Washes by hand must show, and a dirty start must not need the same change of cell as a clean one.
    """
    was_kept, is_kept = (each.found.in_regime(Regime.KEPT_CLEAN).mean() > 0.5 for each in (own, rival))
    if (rival.premise.kept_clean is False or (was_kept and not is_kept)) and not _shows_washes(rival, events):
        return False
    if rival.premise.by_the_calendar:  # any flat ratio could be explained so, but the log is evidence too
        return rival.evidence > own.evidence
    if rival.premise.left_dirty is None:
        return True
    shared = np.min([each.found.events @ events.changed_cell for each in (rival, own)], axis=0)
    return bool(shared[~own.seen.log.calibrate].sum() < 0.5)


def _swapped_cells(own: Fit, events: Events, parameters: Parameters) -> Iterator[Premise]:
    """The filter takes a swap for a changed cell or a cover, and the dust after it for droppings."""
    if rows := np.flatnonzero(likely_swapped(own.premise.stretch, own.seen, parameters)).tolist():
        yield replace(own.premise, swapped=tuple(rows))
        # The search cannot tell a swap from a cleaning, nor from the first wash of cells that were always swapped.
        starts = np.flatnonzero(own.found.events @ events.changed_cell > 0.5).tolist()[:1]
        if rows[0] < len(rows):
            starts.append(0)
        for start in starts:
            if start != rows[0] and start < rows[-1]:
                yield replace(own.premise, swapped=(*range(start, rows[0]), *(row for row in rows if row >= start)))


def _shows_dust(swapped: Fit) -> bool:
    """Whether the soiled cell is then the dirtier. Any ratio can be mirrored by a dirty reference or a changed cell."""
    rows = swapped.premise.swapped_days
    unlogged = steps(swapped.found.means[:, State.GAIN]) * ~swapped.seen.log.calibrate
    return bool(swapped.found.gap[rows].mean() > np.abs(unlogged[rows]).max())


def _loose_thermometer(own: Fit, events: Events, parameters: Parameters) -> Iterator[Premise]:
    """The cells' temperatures may truly have come to differ. The ratio shows whether the correction then does harm."""
    if own.premise.stretch.pair.thermometer_error[own.premise.stretch.rows].any():
        yield replace(own.premise, loose_thermometer=True)


def _other_routines(own: Fit, events: Events, parameters: Parameters) -> Iterator[Premise]:
    """A reference that is washed by hand every few days looks kept clean, if its washes are taken for storms. So
    does one whose logged washes were never made.

    And one that is kept clean looks seldom washed, if the cells are taken to soil at different rates.
    """
    if own.premise.kept_clean is None:
        kept_clean = own.found.in_regime(Regime.KEPT_CLEAN) > 0.5
        if kept_clean.any() or (own.first_kept_clean > 0.5).any():
            yield replace(own.premise, kept_clean=False)
        if kept_clean.all() and 0 < own.seen.log.wash_ref.mean() < 0.5:
            yield replace(own.premise, kept_clean=False, by_the_calendar=True)
        if not kept_clean.all() and (kept_clean.any() or not _shows_washes(own, events)):
            yield replace(own.premise, kept_clean=True)


def _shows_washes(own: Fit, events: Events) -> bool:
    """Whether the cells part more by washes of the reference than by soiling at different rates."""
    means, washed = own.found.means, own.found.events @ events.of_reference
    return bool(washed[1:] @ means[:-1, State.REFERENCE] > own.seen.log.elapsed @ means[:, State.EXTRA_RATE])


def _dirty_start(own: Fit, events: Events, parameters: Parameters) -> Iterator[Premise]:
    """Dirt that the opening wash left on a cell passes for its gain, until it comes off."""
    if own.premise.start is not None or not own.seen.log.opening.any():
        return
    if own.seen.perhaps_left:
        yield replace(own.premise, left_dirty=State.SOILED)
    if _first_fall(own, events) > parameters.least_unexplained:
        yield replace(own.premise, left_dirty=State.REFERENCE)


def _first_fall(own: Fit, events: Events) -> float:
    """What the ratio lost by the reference's first wash, beyond the usual dust, and never made up."""
    found, log, read = own.found, own.seen.log, np.isfinite(own.seen.ratio)
    washed = np.cumsum(found.events @ ~events.unwashed * ~log.opening) > 0.5
    if not (later := washed & log.first_gain & (np.cumsum(read) > 2)).any():
        return 0.0
    lost = own.seen.ratio[read.argmax()] - (found.means[later, State.GAIN] - found.means[later, State.SOILED])
    return float(min(lost[0] - own.site.mean_rate * log.elapsed[: later.argmax()].sum(), lost.min()))


def _mistaken_entry(own: Fit, events: Events, parameters: Parameters) -> Iterator[Premise]:
    """A logged wash of both cells that left the ratio low stands only by a weaker cell, and then confirms itself."""
    log, fall = own.seen.log, -steps(own.found.means[:, State.GAIN])
    doubted = log.wash_both & ~log.undeniable & (fall > parameters.least_unexplained)
    for row in np.flatnonzero(doubted)[::-1].tolist():
        yield replace(own.premise, mistaken=(row,))


def _same_cells(own: Fit, events: Events, parameters: Parameters) -> Iterator[Premise]:
    """A dusty week or a gust that is taken for a changed cell is then not learnt from, and so stays unlikely.

    Swapped cells get no such help, since they are judged by whether they need a change.
    """
    if not own.premise.swapped and (own.found.events @ events.changed_cell)[~own.seen.log.wash_both].sum() > 0.5:
        yield replace(own.premise, unchanged=True)


def _spoilt_anchors(own: Fit, events: Events, parameters: Parameters) -> Iterator[Premise]:
    """The first reading of new cells sets their gain, so the filter cannot see that it is an outlier."""
    seen, site = own.seen, own.site
    read = np.flatnonzero(np.isfinite(seen.ratio))
    changed = np.flatnonzero(own.found.events @ events.changed_cell > 0.5)
    spoilt = np.zeros(len(seen.ratio), bool)
    for place in np.searchsorted(read, [0, *changed] if own.premise.start is None else changed).tolist():
        if len(rows := read[place : place + 3]) == 3:
            sd = np.sqrt(site.noise_variance + site.error_variance + seen.variance[rows[0]] + site.mean_rate**2)
            spoilt[rows[0]] = (np.abs(seen.ratio[rows[1:]] - seen.ratio[rows[0]]) > parameters.plain_sds * sd).all()
    if spoilt.any():
        yield replace(own.premise, spoilt=tuple(np.flatnonzero(spoilt).tolist()))
