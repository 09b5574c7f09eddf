"""The temperature correction and the calibration, against values worked out by hand."""

import numpy as np
import pytest

from pvsoil.analysis import analyze
from tests.support.series import sr_of, station


def test_each_cell_is_corrected_with_its_own_temperature_and_coefficient():
    cells = {"ref": {"isc_stc": 0.16, "alpha": 0.0005}, "soiled": {"isc_stc": 0.16, "alpha": 0.001}}
    readings, settings, events = station([0.9] * 3, noise=0, cells=cells)
    readings.fields["t_ref"][:], readings.fields["t_soiled"][:] = 45, 65
    readings.fields["isc_ref"] *= 1.01
    readings.fields["isc_soiled"] *= 1.04
    result = analyze(readings, settings, events)
    assert sr_of(result, "sr_measured") == pytest.approx(0.9, abs=1e-5)
    assert sr_of(result) == pytest.approx(0.9, abs=5e-4)


@pytest.mark.parametrize("k", [0.9, 0.98, 1.03])
def test_the_calibration_divides_the_mismatch_out(k):
    truth = np.exp(-0.002 * np.arange(30))
    result = analyze(*station(k * truth, [(0, "calibrate")], noise=0))
    assert sr_of(result, "k") == pytest.approx(k, abs=1e-5)
    assert sr_of(result, "sr_measured") == pytest.approx(truth, abs=1e-5)
    assert sr_of(result) == pytest.approx(truth, abs=1e-3)
