"""Folders that earlier releases wrote. Add one for each format version, and never change one."""

import json
import shutil
from pathlib import Path

import pytest

from crossbook import settings
from matcher.engine.revisions import FIRST, LATEST
from matcher.history.replay import Replay
from matcher.reporting import queries
from matcher.storage.disk import Folder
from protocol.limits import EngineLimits
from tests.support.engine_driver import EngineDriver
from tests.support.memory_exchange import MemoryExchange

FIXTURES = Path(__file__).parents[1] / "fixtures"
VERSIONS = sorted(path.name for path in FIXTURES.glob("format-*"))


def answers(folder, questions):
    loaded = settings.load(folder / "crossbook.toml")
    exchange = MemoryExchange(
        disk=Folder(loaded.journal.data_dir),
        instruments=loaded.instrument,
        funded=loaded.accounts.funded,
        journal=loaded.journal,
        time_ms=Replay(Folder(loaded.journal.data_dir)).final_core().engine.store.now_ms,
    )
    client = exchange.connect()
    return [client.ask(*question) for question in questions]


def holds(found, stored):
    """A later release may add fields."""
    if isinstance(stored, dict):
        return all(key in found and holds(found[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(holds, found, stored))
    return found == stored


@pytest.mark.parametrize("snapshots", ["kept", "removed"])
@pytest.mark.parametrize("version", VERSIONS)
def test_a_stored_folder_opens_whole(tmp_path, version, snapshots):
    folder = shutil.copytree(FIXTURES / version, tmp_path / version)
    if snapshots == "removed":
        for snapshot in folder.glob("data/snapshot-*"):
            snapshot.unlink()
    stored = [json.loads(line) for line in (folder / "answers.jsonl").read_text().splitlines()]
    found = answers(folder, [question for question, _ in stored])
    for (question, expected), replies in zip(stored, found, strict=True):
        assert holds(replies, expected), (question, replies)
    # The old steps must still lead to the old snapshots, with the new ones behind them.
    assert Replay(Folder(folder / "data")).final_core().engine.store.revision == LATEST


def test_no_step_of_this_version_is_written_where_an_older_release_would_replay_it(tmp_path):
    folder = shutil.copytree(FIXTURES / "format-1", tmp_path / "old")
    (old,) = folder.glob("data/journal-*")
    before = old.read_bytes()
    answers(folder, [])
    assert old.read_bytes() == before
    assert max(folder.glob("data/journal-*")).read_bytes().startswith(b"crossbook journal 2\n")


def test_an_old_journals_queries_and_repeats_get_the_answers_of_their_time():
    """They can be in its snapshots, with which a replay must agree."""
    driver = EngineDriver(timezone="Asia/Shanghai")
    found = []
    for revision in FIRST, LATEST:
        driver.store.set_limits(EngineLimits(), revision)
        driver("a buy 1@1")
        repeat = driver.events_of("a buy 1@1")[0].is_repeat
        found.append((queries.describe(driver.market, revision).timezone, repeat))
    assert found == [(None, False), ("Asia/Shanghai", True)]
