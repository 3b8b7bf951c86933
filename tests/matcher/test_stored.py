"""Folders that earlier releases wrote. Add one for each format version, and never change one."""

import json
import shutil
from pathlib import Path

import pytest

from crossbook import settings
from matcher.storage.disk import Folder
from tests.support.rig import Rig

FIXTURES = Path(__file__).parents[1] / "fixtures"


def answers(folder, questions):
    loaded = settings.load(folder / "crossbook.toml")
    rig = Rig(
        disk=Folder(loaded.journal.data_dir),
        instruments=loaded.instrument,
        funded=loaded.accounts.funded,
    )
    client = rig.connect()
    return [client.ask(*question) for question in questions]


def holds(found, stored):
    """A later release may add fields."""
    if isinstance(stored, dict):
        return all(key in found and holds(found[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(holds, found, stored))
    return found == stored


@pytest.mark.parametrize("snapshots", ["kept", "removed"])
@pytest.mark.parametrize("version", ["format-1"])
def test_a_stored_folder_opens_whole(tmp_path, version, snapshots):
    folder = shutil.copytree(FIXTURES / version, tmp_path / version)
    if snapshots == "removed":
        for snapshot in folder.glob("data/snapshot-*"):
            snapshot.unlink()
    stored = [json.loads(line) for line in (folder / "answers.jsonl").read_text().splitlines()]
    found = answers(folder, [question for question, _ in stored])
    for (question, expected), replies in zip(stored, found, strict=True):
        assert holds(replies, expected), (question, replies)
