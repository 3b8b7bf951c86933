"""What the matcher needs of its storage, whether that is a folder or a replicated stream."""

from typing import Protocol

from matcher.reporting.core import Core
from matcher.settings import JournalSettings
from matcher.steps import NewStep, Step
from matcher.storage import snapshots
from matcher.storage.disk import Disk
from matcher.storage.snapshots import DRAFT_SUFFIX, SNAPSHOT
from protocol.errors import OperatingError

SNAPSHOTS_KEPT = 2


def to_keep(taken: list[int], history_step: int | None) -> tuple[list[int], bool]:
    """Of the snapshots at those steps; and whether the journal before them all may go."""
    kept = taken[-SNAPSHOTS_KEPT:]
    if history_step is None or not taken:
        return kept, len(kept) == SNAPSHOTS_KEPT
    # The history goes on from the last snapshot that it has passed.
    passed = [step for step in taken if step <= history_step]
    kept = sorted({*kept, passed[-1] if passed else taken[0]})
    return kept, len(passed) > 0 and len(kept) >= SNAPSHOTS_KEPT


class StepDownError(OperatingError):
    """Another matcher may be leading. This one must forget its state, and can start again."""


class StepJournal(Protocol):
    """After an OperatingError nothing more may be written or acknowledged."""

    bytes_written: int

    def append(self, step: Step | NewStep) -> None:
        """It settles the step before first."""

    def is_settled(self) -> bool:
        """Whether the last step is as safe as the settings ask, so that it may be acknowledged."""

    def settle(self) -> None:
        """Waits until it is."""

    def needs_heartbeat(self) -> bool:
        """Whether a step is due even with nothing in it."""

    def needs_sync(self) -> bool: ...
    def sync(self) -> None: ...


class Storage:
    core: Core
    journal: StepJournal
    snapshot_step: int
    history_step: int | None = None  # if a history is kept: the steps after this must stay
    is_remote = False  # so publishing may take long, and is safe to leave half done

    def __init__(self, disk: Disk, settings: JournalSettings) -> None:
        self.disk = disk
        self.settings = settings

    def begin_draft(self, writer: str) -> str:
        """Gives the name under which to write the core as it now stands."""
        return f"{SNAPSHOT.name(self.core.steps)}.{writer}{DRAFT_SUFFIX}"

    def publish(self, draft: str, step: int) -> None:
        """Makes a finished draft a snapshot, and removes what recovery can no longer need."""
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def snapshot(self) -> None:
        """Takes one on the spot, which stalls matching. Raises OSError."""
        draft = self.begin_draft("inline")
        snapshots.write_draft(self.disk, draft, self.core)
        self.publish(draft, self.core.steps)

    def remove_drafts(self) -> None:
        for name in self.disk.names():
            if name.startswith(SNAPSHOT.kind) and name.endswith(DRAFT_SUFFIX):
                self.disk.remove(name)
