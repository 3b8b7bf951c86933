"""The process of an `Exchange`. It reads its settings from stdin, and ends at more, or EOF."""

import dataclasses
import functools
import json
import shutil
import sys
import tempfile
from pathlib import Path

import trio

from crossbook import settings as reading
from crossbook.runtime import ports, ready
from crossbook.runtime.logs import start_logging
from crossbook.testing import process
from protocol.errors import OperatingError


def main(folder: Path) -> None:
    asked = json.loads(sys.stdin.readline(), parse_float=str)
    settings = reading.from_tables(asked["settings"])
    journal = dataclasses.replace(settings.journal, data_dir=folder)
    ingest = dataclasses.replace(settings.ingest, cache_dir=settings.ingest.cache_dir or folder)
    settings = settings.model_copy(update={"journal": journal, "ingest": ingest})
    start_logging("exchange", settings.log)
    settings = ports.reserve(settings, "gateway", "fix", "matcher", "market_data")
    process.run(
        settings,
        lambda: print(json.dumps(ready.facts(settings, is_test=True)), flush=True),
        asked["secret"],
        functools.partial(trio.lowlevel.wait_readable, sys.stdin),
        lambda: shutil.rmtree(folder, ignore_errors=True),
    )


with tempfile.TemporaryDirectory(prefix="crossbook-test-") as name:
    try:
        main(Path(name))
    except OperatingError as error:
        sys.exit(f"crossbook: {error}")
