"""The leader's writes. Each is fenced by the one before, so only one matcher can go on."""

import logging
import time

from matcher.cluster.nats_client import UnavailableError
from matcher.cluster.stream import Label, Message, Stream
from matcher.settings import ClusterSettings
from matcher.steps import NewStep, Step
from matcher.storage.base import StepDownError
from matcher.storage.journal import encode_step

log = logging.getLogger(__name__)
_HEARTBEATS_A_LEASE = 6
_RETRY_S = 0.05
_STALL_S = 0.5


class NoQuorumError(StepDownError):
    pass


class StreamJournal:
    """A write blocks until it is replicated, as a file's does until it is synced.

    So one message is in flight at a time. With two, a deposed leader's second could find the
    sequence that it expects, made by the new leader's first, and pass.
    """

    def __init__(
        self, stream: Stream, settings: ClusterSettings, writer: str, step: int, seq: int
    ) -> None:
        """It goes on after that step, and that message."""
        self.bytes_written = 0
        self.last_seq = seq
        self._last_step = step
        self._stream = stream
        self._settings = settings
        self._writer = writer
        self._writing_since_s: float | None = None
        self._written_s = time.monotonic()

    def append(self, step: Step | NewStep, resigns: bool = False) -> None:
        """Raises StepDownError or StreamLostError."""
        data, size = encode_step(step), self._stream.part_bytes()
        parts = [data[at : at + size] for at in range(0, len(data), size)]
        for number, part in enumerate(parts, start=1):
            label = Label(self._writer, self._last_step + 1, number, len(parts), int(resigns))
            self._writing_since_s = time.monotonic()
            self._write(Message(label, part))
            self._writing_since_s = None
            self.last_seq += 1
            self._stream.reached(self.last_seq, self._writer)
        self._last_step += 1
        self._written_s = time.monotonic()
        self.bytes_written += len(data)

    def is_stalled(self) -> bool:
        """For any thread, since the one that writes is blocked meanwhile."""
        since_s = self._writing_since_s
        return since_s is not None and time.monotonic() - since_s > _STALL_S

    def needs_heartbeat(self) -> bool:
        """Any write renews the lease."""
        return time.monotonic() - self._written_s > self._settings.lease_s / _HEARTBEATS_A_LEASE

    def is_settled(self) -> bool:
        return True

    def settle(self) -> None:
        """`append` has waited."""

    def needs_sync(self) -> bool:
        return False

    def sync(self) -> None:
        """Each write was synced before it was acknowledged."""

    def close(self) -> None:
        self.append(Step(0, []), resigns=True)

    def _write(self, message: Message) -> None:
        """After any failure the stream's tail says what happened, not the error."""
        give_up_s = time.monotonic() + self._settings.quorum_wait_s
        trouble = ""
        while True:
            try:
                if not (trouble and self._was_stored(message)):
                    self._stream.write(message, self.last_seq)
                return
            except UnavailableError as error:
                if not trouble:
                    log.warning("a write to the stream %s failed: %s", self._stream.name, error)
                elif time.monotonic() > give_up_s and not self._stream.is_in_doubt():
                    raise NoQuorumError(f"cannot write to {self._stream.name}: {error}") from None
                else:
                    time.sleep(_RETRY_S)
                trouble = str(error)

    def _was_stored(self, message: Message) -> bool:
        if self._stream.last_seq() <= self.last_seq:
            return False  # it may yet arrive, but then the fence refuses the copy
        (found,) = self._stream.read(self.last_seq + 1, 1)
        if found is None or found.label != message.label:
            raise StepDownError(f"another matcher has taken over {self._stream.name}")
        return True
