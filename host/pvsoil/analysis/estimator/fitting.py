"""One fit of the model: infer, learn the site from the result, and infer again."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from ...data.tables import Floats, Mask
from ..parameters import Parameters
from .events import Events, Regime, State
from .inference import Belief, Posterior, infer
from .learning import first_guess, learn
from .model import build_model, first_belief
from .observations import Log, Observations, Stretch, observe
from .pyranometer import learn_pyranometer
from .site import Site
from .storms import hidden_storm_depth
from .swaps import swapped_back

_NEVER = 1e-15  # a chance whose logarithm is still finite


class Premise(Struct, frozen=True):
    """What a fit is given, and what it takes for granted."""

    stretch: Stretch
    log: Log
    start: Belief | None  # on the day before, if there was one
    kept_clean: bool | None = None  # whether the reference is, on all days; None leaves that to the model
    by_the_calendar: bool = False  # whether its washes were logged so, and most did not take place
    spoilt: tuple[int, ...] = ()  # the rows whose ratios are outliers
    left_dirty: State | None = None  # the cell that was, at the log's opening wash
    mistaken: tuple[int, ...] = ()  # the rows whose logged washes of both cells did not take place
    loose_thermometer: bool = False  # whether a change in the cells' difference of temperature is only that
    unchanged: bool = False  # whether no cell was changed, except at a logged wash of both
    swapped: tuple[int, ...] = ()  # the rows on which each cell's readings are in the other's place

    @property
    def swapped_days(self) -> Mask:
        return np.isin(np.arange(len(self.log.elapsed)), self.swapped)

    def log_prior(self, parameters: Parameters) -> float:
        """That of `kept_clean` is in the fit's first belief instead, and a false log is paid for by what is learnt."""
        chances = [max(parameters.outlier_chance, _NEVER)] * len(self.spoilt)
        chances += [parameters.left_dirty] * (self.left_dirty is not None)
        chances += [1 - parameters.true_wash_both] * len(self.mistaken)
        chances += [parameters.swapped_at_first] * (0 in self.swapped)
        chances += [parameters.swap_chance] * np.count_nonzero(np.diff(self.swapped_days))
        # A swap turns the result round, and `unchanged` has no prior to pay. Each has to win by more than luck.
        return float(np.log(chances).sum()) - parameters.evidence_doubt * (bool(self.swapped) + self.unchanged)


class Fit(Struct, frozen=True):
    premise: Premise
    seen: Observations
    site: Site
    found: Posterior
    first_kept_clean: Floats  # by day, as the first pass had it
    evidence: float  # the logarithm of the probability of the premise and the ratios together
    swap_weight: Floats  # by day: the share of this fit and its rivals that take the cells for swapped


def fit(premise: Premise, events: Events, parameters: Parameters) -> Fit:
    swapped = premise.swapped_days
    stretch = premise.stretch.less_thermometer_error() if premise.loose_thermometer else premise.stretch
    stretch = swapped_back(stretch, swapped) if swapped.any() else stretch
    seen, change = observe(stretch, premise.log, premise.spoilt, None, parameters), parameters.routine_change
    untrue = np.isin(np.arange(len(swapped)), premise.mistaken) | seen.log.opening & (premise.left_dirty is not None)
    seen = replace(seen, log=seen.log.without_both(untrue, np.zeros_like(untrue)))  # only now, to keep the same ratios
    if premise.kept_clean is not None:
        parameters = replace(parameters, routine_change=_NEVER)
    if premise.by_the_calendar:
        parameters = replace(parameters, true_wash_ref=parameters.true_by_calendar)
    if premise.unchanged:
        unlogged = ("changed_unlogged", "changed_at_visit", "fitted_unlogged", "fitted_alone")
        parameters = replace(parameters, **dict.fromkeys(unlogged, _NEVER))

    def solve(site: Site, last: bool) -> Posterior:
        belief = premise.start or first_belief(seen, site, parameters)
        if premise.left_dirty is not None:
            belief = _left_dirty(belief, premise.left_dirty, parameters)
        if premise.kept_clean is not None:
            belief = _in_routine(belief, premise.kept_clean, change)
        branches = parameters.branches if last else parameters.learning_branches
        # A changed cell is too unlikely to be among so few, unless room is made for it.
        stepping = seen.sag.stepping if seen.sag else np.zeros(len(swapped), bool)
        most = np.where(stepping, parameters.wary_branches, branches)
        return infer(build_model(seen, site, events, parameters), belief, most, parameters, spread=last)

    # A wash by hand may show weeks of dust in one step, which elsewhere is rather a cover.
    most_fall = parameters.most_at_a_wash if premise.kept_clean is False else parameters.most_weekly_dust
    site, kept_clean = first_guess(seen, most_fall, parameters), np.zeros(len(seen.ratio))
    for _ in range(parameters.learning_rounds):
        found = solve(site, last=False)
        seen = replace(observe(stretch, premise.log, premise.spoilt, found.gap, parameters), log=seen.log)
        reference, soiled = (
            found.means.T[[State.REFERENCE, State.SOILED]] + hidden_storm_depth(found, events)
        ) * seen.slant
        stuck = found.means[:, State.STUCK] * seen.slant
        pyranometer = learn_pyranometer(seen, premise.stretch.light, reference, stuck, soiled, parameters)
        site = replace(learn(seen, site, found, events, parameters), pyranometer=pyranometer)
        kept_clean = found.in_regime(Regime.KEPT_CLEAN)
    found = solve(site, last=True)
    evidence = found.evidence + premise.log_prior(parameters)
    evidence += np.log(parameters.calendar_log) * (site.true_wash_ref < 0.5)  # a log is seldom mostly false
    if premise.start is None:  # Cauchy's density of the cells' mismatch, which rivals may put far apart
        gain = found.means[np.isfinite(seen.ratio).argmax(), State.GAIN]
        evidence -= np.log1p((gain / parameters.rating_tolerance) ** 2)
    return Fit(premise, seen, site, found, kept_clean, float(evidence), 1.0 * swapped)


def _left_dirty(belief: Belief, cell: State, parameters: Parameters) -> Belief:
    """A start with clean cells, but for dirt on that one."""
    weights = belief.weights * [history.regime & Regime.CLEAN_START > 0 for history in belief.histories]
    means, covariances = belief.means.copy(), belief.covariances.copy()
    means[:, cell] += parameters.left_depth
    covariances[:, cell, cell] += (parameters.size_scatter * parameters.left_depth) ** 2
    return Belief(weights / weights.sum(), means, covariances, belief.histories)


def _in_routine(belief: Belief, kept_clean: bool, change: float) -> Belief:
    """The weights then sum to the chance of that routine, which so becomes part of the evidence."""
    regimes = np.array([history.regime for history in belief.histories])
    others = (regimes & Regime.KEPT_CLEAN > 0) != kept_clean
    regimes ^= others * Regime.KEPT_CLEAN
    histories = [replace(each, regime=regime) for each, regime in zip(belief.histories, regimes.tolist(), strict=True)]
    return belief._replace(weights=belief.weights * np.where(others, change, 1), histories=histories)
