"""What an operator is told of a wrong setting or an unusable store."""

import sqlite3
from contextlib import closing

import pytest

from crossbook import settings
from gateway.fronts.fix.store import Store
from protocol.errors import OperatingError


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ({"listen": "9878"}, "fix: .*host:port"),
        ({"comp_id": "A\x01B"}, "comp_id must be"),
        ({"kept_messages": 0}, "kept_messages"),
        ({"session": [{"user": "alice"}]}, r"fix\.session\[1\]\.comp_id"),
        ({"session": [{"comp_id": "A", "user": ""}]}, "user must be"),
        ({"session": [{"comp_id": "A"}, {"comp_id": "a"}]}, "2 sessions have the comp_id A"),
        ({"session": [{"comp_id": "A", "usr": "a"}]}, "did you mean user"),
        ({"session": {"comp_id": "A"}}, r"\[\[like.this\]\]"),
    ],
)
def test_a_mistake_is_named(table, complaint):
    with pytest.raises(OperatingError, match=complaint):
        settings.from_tables({"fix": table})


def test_a_store_that_cannot_be_used_is_refused_with_the_reason(tmp_path):
    path = tmp_path / "A.sqlite"
    Store(path, syncs=True).close()
    with closing(Store(path, syncs=True)), pytest.raises(OperatingError, match="another gateway"):
        Store(path, syncs=True)
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(OperatingError, match=r"version 2.*upgrade"):
        Store(path, syncs=True)
    path.write_bytes(b"junk" * 1_000)
    with pytest.raises(OperatingError, match="is damaged"):
        Store(path, syncs=True)
    with pytest.raises(OperatingError, match=r"journal\.data_dir"):
        Store(path / "A.sqlite", syncs=True)
