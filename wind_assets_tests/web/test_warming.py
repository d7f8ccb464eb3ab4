"""Keeping a served farm quick to read."""

import sys

import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.files import staging
from wind_assets.services import warming as service
from wind_assets.services.journal import record_turbine_note, turbine_notes
from wind_assets.services.queue import farm_queue
from wind_assets.storage import warehouse
from wind_assets_tests.stand_ins import wait_until


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux tells whether a file is open.")
def test_the_master_is_held_open_except_for_a_writer(farm, monkeypatch):
    folder = FarmFolder.at(farm)
    master = warehouse.master_file(folder)
    monkeypatch.setattr(service, "_fill_caches", lambda folder: None)
    with service.warming([folder]):
        wait_until(lambda: not warehouse._is_unused(master), 30, "the master to be opened")
        with staging(master.parent) as partial:
            partial.touch()
            wait_until(lambda: warehouse._is_unused(master), 30, "the master to be closed")
        wait_until(lambda: not warehouse._is_unused(master), 30, "the master to be opened again")
    assert warehouse._is_unused(master)


def test_the_caches_are_filled_once_for_each_publication(farm, monkeypatch):
    folder, notes, fill = FarmFolder.at(farm), [], service._fill_caches
    turbine = next(iter(farm_queue(folder).turbines))

    def fill_and_count(folder):
        fill(folder)
        notes.append(len(turbine_notes(folder, turbine)))

    monkeypatch.setattr(service, "_fill_caches", fill_and_count)
    with service.warming([folder]):
        wait_until(lambda: notes, 60, "the first filling")
        record_turbine_note(folder, turbine, "Noisy yaw.")
        wait_until(lambda: notes[1:], 60, "the second filling")
    assert notes == [0, 1]
