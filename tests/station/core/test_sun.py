import numpy as np
import pandas as pd
import pytest
from pvlib import irradiance, solarposition

from pvsoil_station.core import sun


@pytest.mark.parametrize(("latitude", "longitude"), [(52.36, 4.95), (-23.65, -70.4), (78.2, 15.6), (-21.1, -175.2)])
def test_the_sun_is_where_pvlib_puts_it(latitude, longitude):
    times = np.arange(1_400_000_000, 2_400_000_000, 3_777_777)
    expected = solarposition.get_solarposition(pd.to_datetime(times, unit="s", utc=True), latitude, longitude)
    towards = sun.direction(times, latitude, longitude, np)
    assert np.degrees(np.arcsin(towards[2])) == pytest.approx(expected.elevation.to_numpy(), abs=0.02)
    projection = irradiance.aoi_projection(30, 200, expected.zenith, expected.azimuth)
    assert sun.cos_incidence(towards, 30, 200) == pytest.approx(projection.to_numpy(), abs=5e-4)
    noon = sun.solar_noon(sun.solar_day(int(times[7]), longitude), longitude)
    assert abs(sun.seconds_from_noon(noon, longitude)) < 2
    assert abs(noon - times[7]) < 12.3 * 3600
