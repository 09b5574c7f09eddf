import re

import pytest

from pvsoil.archive import open_archive
from tests.host.web.conftest import client
from tests.support.pipeline import store_readings
from tests.support.series import washed_weekly_with_no_log


def test_the_stations_page_leads_from_the_measurement_to_the_estimate_and_marks_what_is_inferred(tmp_path):
    readings, settings, events = washed_weekly_with_no_log()
    with open_archive(db := str(tmp_path / "a.db"), create=True) as archive:
        store_readings(archive, readings, settings, events)
    page = client(db).get("/stations/roof").text
    card = page.split("From measurement to estimate")[1].split("</section>")[0]
    measured, *steps, estimated = map(float, re.findall(r"<td>([-+.\d]+)", card))
    assert measured + sum(steps) / 100 == pytest.approx(estimated, abs=0.0003)
    by_reference = re.search(r"For dirt on the reference</td><td>([-.\d]+)", card)[1]
    assert float(by_reference) == pytest.approx(-0.9 * measured, abs=0.15)  # three days' dust
    assert "Inferred:" in card
    assert re.search(r"washed [^<]*\(inferred\)", page)
