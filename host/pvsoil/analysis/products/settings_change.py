"""Whether the readings agree that a change of settings was a correction, or that it went with new hardware."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvsoil_station.core.settings import Settings
from pvsoil_station.core.sun import DAY_S

from ...data.codes import Code
from ...data.day_summary import DaySummary, stack_bins
from ...data.results import Diagnostic
from ..daily.bins import BIN_CENTRES_S, DAY_BINS

_COMPARED_DAYS = 21  # on either side of the change
_LEAST_CHANGES = 0.05, 0.3, 0.5  # that can be seen: of the log ratio, the log of the light, and its noon in hours


@dataclass(frozen=True)
class Change:
    date: str
    old: Settings
    new: Settings
    replaced: bool  # the days before it are analysed with the old settings


def _levels(days: Sequence[DaySummary]) -> list[float] | None:
    """The first pair's log ratio at its cleanest, the log of the peak light, and its time in hours from noon."""
    noons = [next(iter(day.pairs.values())).noon for day in days]
    rows = [row for row, noon in enumerate(noons) if noon.g_soiled > 0 < noon.g_ref]
    if 2 * len(rows) <= len(days):
        return None
    light = np.nan_to_num(stack_bins((days[row].irradiance for row in rows), DAY_BINS)) + 1e-9
    return [
        float(np.quantile([np.log(noons[row].g_soiled / noons[row].g_ref) for row in rows], 0.8)),
        float(np.quantile(np.log(light.max(axis=1)), 0.8)),
        float(np.median(light @ BIN_CENTRES_S / light.sum(axis=1)) / 3600),
    ]


def _effects(old: Settings, new: Settings) -> list[float]:
    """How much higher those levels are under the old settings than under the new, for the same readings."""
    ratings = [[cell.isc_stc for cell in each.pairs[0]] if each.pairs else [1.0, 1.0] for each in (old, new)]
    soiled, reference = np.log(ratings[1]) - np.log(ratings[0])
    return [soiled - reference, reference, (old.site.longitude - new.site.longitude) * DAY_S / 360 / 3600]


def check_change(summaries: Sequence[DaySummary], change: Change) -> list[Diagnostic]:
    """With the right choice the days before and after look alike. With the wrong one they differ by the change."""
    earlier = [day for day in summaries if day.date < change.date][-_COMPARED_DAYS:]
    later = [day for day in summaries if day.date > change.date][:_COMPARED_DAYS]
    if not earlier:
        return []
    before, after = _levels(earlier), _levels(later)
    if before and after:
        steps = (np.array(after) - before) * (-1 if change.replaced else 1)
        effects = np.array(_effects(change.old, change.new))
        wrong = ((np.abs(effects) > _LEAST_CHANGES) & (np.abs(steps - effects) < np.abs(effects) / 3)).any()
    else:
        wrong = before is None and (after is not None or not (later or change.replaced))
    if not wrong:
        return []
    if change.replaced:
        message = (
            f"The readings did not change with the `replace` near {change.date}, so the new settings look like a"
            " correction, and the days before it are wrong. If nothing was replaced, retract that event."
        )
    else:
        message = (
            f"The settings that changed near {change.date} are applied to the whole record, but do not fit the days"
            " before. If hardware or place changed, log `replace` with its time, and those days keep their settings."
        )
    return [Diagnostic(Code.SETTINGS_CHANGED, message)]
