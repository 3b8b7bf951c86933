"""Copies the stores of a gateway that may be running."""

import contextlib
import sqlite3
from pathlib import Path

from gateway.fronts.fix.orders.matcher_session import AHEAD
from gateway.fronts.fix.store import FOLDER, Store
from protocol.errors import OperatingError


def copy_stores(source: Path, copy: Path) -> None:
    """Between data folders, and after the journal, so that each knows all its orders in that."""
    for path in sorted((source / FOLDER).glob("*.sqlite")):
        new = copy / FOLDER / path.name
        new.parent.mkdir(0o700, parents=True, exist_ok=True)
        new.touch(0o600)
        try:
            with (
                contextlib.closing(sqlite3.connect(path)) as stored,
                contextlib.closing(sqlite3.connect(new)) as copied,
            ):
                stored.backup(copied)
        except sqlite3.Error as error:
            raise OperatingError(f"cannot copy {path}: {error}") from None
        _mark_as_restored(new)


def _mark_as_restored(path: Path) -> None:
    """By then it may be ahead of the matcher, and behind its client."""
    with contextlib.closing(Store(path, syncs=True)) as store:
        if (state := store.state()) is not None:
            state.positions, state.first_logon = [AHEAD] * len(state.positions), 0
            store.rewrite(state)
