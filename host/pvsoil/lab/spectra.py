"""Coupon spectra: Sanz Saiz, Polo and Martín Chivelet (2020), and Burton and King (2013)."""

from dataclasses import dataclass

import numpy as np

from pvsoil_station.core.errors import UserError

from ..data.tables import Floats

Band = tuple[float, float]  # nm
AVERAGE_BAND: Band = (300, 1200)
LOSS_BAND: Band = (300, 1100)
_DEAD_SHARE = 0.1  # of its peak: a response that has fallen to this at the end of its file is zero beyond


@dataclass(frozen=True)
class Spectrum:
    name: str
    nm: Floats  # rising
    values: Floats  # in %, or for a spectral response in any unit
    quantum_efficiency: bool = False

    def at(self, nm: Floats) -> Floats:
        return np.asarray(np.interp(nm, self.nm, self.values))


def common_grid(band: Band, *spectra: Spectrum) -> Floats:
    """The ends of the band and every wavelength between at which one of the spectra was measured."""
    for spectrum in spectra:
        if spectrum.nm[0] > band[0] or spectrum.nm[-1] < band[1]:
            raise UserError(
                f"{spectrum.name} runs from {spectrum.nm[0]:g} to {spectrum.nm[-1]:g} nm, which does not cover the band"
                f" of {band[0]:g} to {band[1]:g} nm. Choose one that it covers with --band LOW HIGH."
            )
    return np.unique(np.clip(np.concatenate([spectrum.nm for spectrum in spectra]), *band))


def band_mean(spectrum: Spectrum) -> float:
    """The mean over wavelength, so that a finer grid in one part does not weigh more."""
    middles = (spectrum.values[1:] + spectrum.values[:-1]) / 2
    return float(np.average(middles, weights=np.diff(spectrum.nm)))


def normalised(clean: Spectrum, soiled: Spectrum, band: Band = AVERAGE_BAND) -> Spectrum:
    """100 T_soiled / T_clean, in %. Its `band_mean` is the paper's T_ave."""
    nm = common_grid(band, clean, soiled)
    if (dark := clean.at(nm) <= 0).any():
        raise UserError(
            f"{clean.name} passes no light at {nm[dark][0]:g} nm, so it has no ratio. Leave that out with --band."
        )
    return Spectrum("normalised", nm, 100 * soiled.at(nm) / clean.at(nm))


def integrated_loss(clean: Spectrum, soiled: Spectrum, band: Band = LOSS_BAND) -> float:
    """The fraction of the integral of transmittance, or of quantum efficiency, that the dirt takes."""
    nm = common_grid(band, clean, soiled)
    before, after = (band_mean(Spectrum(spectrum.name, nm, spectrum.at(nm))) for spectrum in (clean, soiled))
    return 1 - after / before


def absorbance(
    t_clean: Spectrum, t_soiled: Spectrum, r_clean: Spectrum, r_soiled: Spectrum, band: Band = AVERAGE_BAND
) -> Spectrum:
    """The share of the light, in %, that the deposit absorbs."""
    nm = common_grid(band, t_clean, t_soiled, r_clean, r_soiled)
    return Spectrum("absorbance", nm, t_clean.at(nm) + r_clean.at(nm) - t_soiled.at(nm) - r_soiled.at(nm))


def silicon_response() -> Spectrum:
    """pvlib's generic crystalline silicon cell."""
    from pvlib.spectrum import get_example_spectral_response

    response = get_example_spectral_response()
    return Spectrum("c-Si", response.index.to_numpy(float), response.to_numpy(float))


def weighted_loss(ratio: Spectrum, response: Spectrum) -> float:
    """The fraction of a cell's current under AM1.5 global that is lost, given the `normalised` spectrum."""
    from pvlib.spectrum import get_reference_spectra

    table = get_reference_spectra()["global"]
    sun = Spectrum("AM1.5", table.index.to_numpy(float), table.to_numpy(float))
    low, high = ratio.nm[0], ratio.nm[-1]
    dead = response.values <= _DEAD_SHARE * response.values.max()
    low, high = max(low, response.nm[0]) if dead[0] else low, min(high, response.nm[-1]) if dead[-1] else high
    nm = common_grid((max(low, sun.nm[0]), min(high, sun.nm[-1])), ratio, response, sun) if low < high else sun.nm[:0]
    current = sun.at(nm) * response.at(nm) * (nm if response.quantum_efficiency else 1)
    if len(nm) < 2 or not current.sum() > 0:
        raise UserError(f"{response.name} has no response in the band. Check its wavelengths, or change --band.")
    clean, soiled = (band_mean(Spectrum("current", nm, current * share)) for share in (100, ratio.at(nm)))
    return 1 - soiled / clean
