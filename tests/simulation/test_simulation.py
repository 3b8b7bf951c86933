import pytest

from matcher.settings import JournalSettings
from matcher.storage.files import FileStorage
from protocol.errors import OperatingError
from protocol.output_gate import OutputGate
from tests.simulation import world
from tests.simulation.run import simulate_all


def test_the_promises_hold_under_random_faults():
    fills, exceptions = simulate_all(range(100))
    assert fills > 5_000
    assert exceptions > 20


def test_the_checker_catches_a_matcher_that_acknowledges_before_it_syncs(monkeypatch):
    monkeypatch.setattr(
        world, "FileStorage", lambda disk, _: FileStorage(disk, JournalSettings(sync="write"))
    )
    with pytest.raises(AssertionError):
        simulate_all(range(50))


def test_the_checker_catches_replies_that_do_not_wait_for_a_sync_in_progress(monkeypatch):
    monkeypatch.setattr(world.MatcherHost, "gate", lambda host: OutputGate())
    with pytest.raises(AssertionError):
        simulate_all(range(50))


def test_the_checker_catches_a_matcher_that_lives_on_after_an_exception(monkeypatch):
    def halt(error):
        if not isinstance(error, MemoryError):
            raise error

    monkeypatch.setattr(world, "halt", halt)
    with pytest.raises((AssertionError, OperatingError, KeyError)):
        simulate_all(range(50))
