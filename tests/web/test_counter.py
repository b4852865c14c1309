"""The Counter screen, with the twin on a pseudo-terminal."""

import pytest

from revmeter.formats.readings import ReadingsLog
from revmeter.rig.field import read_device
from tests.rig.field.test_field import plugged_in
from tests.web.site import Site, errors_of, text_of


@pytest.mark.slow
def test_a_service_is_marked_only_when_it_is_confirmed(tmp_path):
    with plugged_in(edges=40_000) as port:
        site = Site(tmp_path, port=port, timeout_s=60)
        page = site.submit(site.get("/counter"), "Read into the log")
        assert list(errors_of(page)) == ["vehicle"]
        page = site.submit(page, "Mark the service", {"vehicle": "Van 7", "odometer": "81 250"})
        assert list(errors_of(page)) == ["serviced"]
        assert list(errors_of(site.submit(page, "Load the interval"))) == ["interval"]
        assert read_device(port, timeout_s=60).frame.mark_edges == 0
        page = site.submit(page, "Mark the service", {"serviced": "on"})
    assert "Revolutions10 000" in text_of(page)
    assert not page.forms[0].fields["odometer"]
    with ReadingsLog(tmp_path / "readings.db") as log:
        last = log.readings("Van 7")[-1]
    assert (last.frame.mark_edges, last.odometer_km) == (40_000, 81_250)


def test_a_missing_device_says_what_to_do(tmp_path):
    site = Site(tmp_path, port=str(tmp_path / "no-port"))
    page = site.submit(site.get("/counter"), "Read into the log", {"vehicle": "Van 7"})
    assert "Check the cable" in text_of(page)
