import pytest

from matcher.settings import JournalSettings
from matcher.storage.store import Store
from tests.simulation import world
from tests.simulation.run import simulate


def test_the_promises_hold_under_random_faults():
    assert sum(map(simulate, range(100))) > 5_000


def test_the_checker_catches_a_matcher_that_acknowledges_before_it_syncs(monkeypatch):
    monkeypatch.setattr(world, "Store", lambda disk, _: Store(disk, JournalSettings(sync="write")))
    with pytest.raises(AssertionError):
        sum(map(simulate, range(50)))
