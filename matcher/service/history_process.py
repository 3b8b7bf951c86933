"""The process that fills the history, so that neither its work nor its faults are the matcher's.

It reads its settings from standard input, and then one number to a line: a step to go to, FINISH,
PAUSE or RESUME. It answers with lines of JSON. It ends when its input does, so it cannot outlive
its matcher.
"""

import fcntl
import gc
import logging
import os
import pickle
import queue
import signal
import sqlite3
import sys
import threading
from typing import NamedTuple

import orjson

from matcher.history.sources import FolderSource, Source
from matcher.history.writer import Writer
from matcher.settings import ClusterSettings, HistorySettings, JournalSettings
from protocol.errors import OperatingError

log = logging.getLogger(__name__)
FINISH, PAUSE, RESUME = -1, -2, -3
_NICENESS = 15
_YOUNG_OBJECTS = 200_000  # a transaction's rows live until it ends, and hold no cycles


class Job(NamedTuple):
    journal: JournalSettings  # of the shard
    cluster: ClusterSettings
    history: HistorySettings
    shard: int


class _ToMatcher(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _say({"level": record.levelno, "text": record.getMessage()})


def main() -> None:
    for number in (signal.SIGINT, signal.SIGHUP, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)  # one sent to the whole group is the matcher's
    logging.basicConfig(level=logging.INFO, handlers=[_ToMatcher()])
    steps: queue.SimpleQueue[int] = queue.SimpleQueue()
    may_run = threading.Event()
    may_run.set()
    try:
        job = Job(*pickle.load(sys.stdin.buffer))
        threading.Thread(target=_listen, args=[steps, may_run], daemon=True).start()
        _run(job, steps, may_run)
    except (OperatingError, OSError, EOFError, sqlite3.Error) as error:
        log.error("the history cannot go on: %s", error)
        os._exit(1)
    os._exit(0)


def _run(job: Job, steps: "queue.SimpleQueue[int]", may_run: threading.Event) -> None:
    folder = job.journal.data_dir
    # The writer of a matcher that has just been killed may not have noticed yet.
    fcntl.flock(os.open(folder / "history.lock", os.O_RDWR | os.O_CREAT, 0o600), fcntl.LOCK_EX)
    writer = Writer(folder, _source(job), job.history, may_run=may_run)
    gc.freeze()
    gc.set_threshold(_YOUNG_OBJECTS)
    os.nice(_NICENESS)
    last_step, is_due, is_finishing = 0, False, False
    while is_due or not is_finishing:
        while not (steps.empty() and (is_due or is_finishing)):
            step = steps.get()
            is_finishing = step == FINISH
            last_step, is_due = max(last_step, step), is_due or not is_finishing
        if is_due:
            writer.advance(last_step)
            is_due = writer.progress.step < last_step
            _say({"step": writer.progress.step})
    writer.close()


def _source(job: Job) -> Source:
    if not job.cluster.nats:
        return FolderSource(job.journal.data_dir, is_synced=job.journal.sync == "fsync")
    from matcher.cluster.history_source import StreamSource

    return StreamSource(job.cluster, job.shard)


def _listen(steps: "queue.SimpleQueue[int]", may_run: threading.Event) -> None:
    try:
        for number in map(int, sys.stdin.buffer):
            if number == PAUSE:
                may_run.clear()
            elif number == RESUME:
                may_run.set()
            else:
                steps.put(number)
    finally:
        os._exit(1)


def _say(fields: dict[str, object]) -> None:
    try:
        os.write(sys.stdout.fileno(), orjson.dumps(fields) + b"\n")
    except BrokenPipeError:
        os._exit(1)


if __name__ == "__main__":
    main()
