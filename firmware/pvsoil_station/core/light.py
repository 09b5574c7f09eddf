"""From the fields of a sample or a record to the light on each cell."""

from . import quality
from .ratio import effective_irradiance

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .settings import Cell, Settings


def cell_light(values: "dict[str, Any]", cell: "Cell", partner: "Cell") -> "float | None":
    """Effective irradiance in W/m². The partner's temperature stands in for a missing one."""
    g: float | None = values.get("g_" + cell.name)
    isc: float | None = values.get("isc_" + cell.name)
    t: float | None = values.get("t_" + cell.name, values.get("t_" + partner.name))
    if g is not None or isc is None or t is None:
        return g
    return effective_irradiance(isc, t, cell.isc_stc, cell.alpha)


def counting_light(
    settings: "Settings", values: "dict[str, Any]", flags: "list[str]"
) -> "dict[str, tuple[float, float]]":
    """(soiled, reference) irradiance of each pair whose reading counts, by the soiled cell's name."""
    light = {}
    for soiled, reference in settings.pairs:
        if not quality.rejections(flags, soiled.name, reference.name):
            g_soiled, g_ref = cell_light(values, soiled, reference), cell_light(values, reference, soiled)
            if g_soiled is not None and g_ref is not None and g_ref >= quality.DARK_W_M2:
                light[soiled.name] = (g_soiled, g_ref)
    for name in settings.ratio_sensors:  # as if its reference had 1000 W/m²
        if values.get("sr_" + name) is not None and not quality.rejections(flags, name, None):
            light[name] = (1000 * values["sr_" + name], 1000.0)
    return light


def dark_flags(settings: "Settings", values: "dict[str, Any]") -> "list[str]":
    dark = []
    for soiled, reference in settings.pairs:
        g = cell_light(values, reference, soiled)
        if g is not None and g < quality.DARK_W_M2:
            dark.append(soiled.name)
    return quality.pair_flags(quality.DARK, dark, len(settings.soiled))
