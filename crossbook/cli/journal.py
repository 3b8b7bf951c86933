"""The commands that check a data folder, export from it, or copy it."""

import dataclasses
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import click
import msgspec

from crossbook.cli.options import Config, DataDir, Json, Shard, load_settings
from crossbook.cli.output import note, print_csv, print_json, say, show
from crossbook.cli.signatures import Argument, Option
from gateway.fronts.fix.backup import copy_stores
from matcher.engine.events import Traded
from matcher.history.backup import copy_folder, copy_history
from matcher.history.export import Export
from matcher.history.replay import Replay, Trade
from matcher.storage.disk import Folder
from matcher.storage.files import holds_journal
from protocol.errors import OperatingError
from protocol.model.messages import OrderStatus

if TYPE_CHECKING:
    from crossbook.settings import Settings

_NEVER_EXPORTED = ("code", "message", "quantityAhead")


def journal(
    folder: Annotated[Path | None, Argument(help="The same as --data-dir.")] = None,
    export: Annotated[
        Literal["trades", "orders"] | None,
        Option(help="Write these as CSV, or with --json as JSON lines."),
    ] = None,
    partial: Annotated[bool, Option("--partial", help="Export even with a part missing.")] = False,
    to_stream: Annotated[
        bool, Option("--to-stream", help="Move the folder's state to an empty stream.")
    ] = False,
    from_stream: Annotated[
        bool, Option("--from-stream", help="Copy the stream's state to an empty folder.")
    ] = False,
    shard: Shard = 0,
    data_dir: DataDir = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    if bool(export) + to_stream + from_stream > 1:
        raise click.BadParameter("give one of --export, --to-stream and --from-stream")
    settings = load_settings(config, folder or data_dir)
    own = settings.journal.of_shard(shard)
    path = own.data_dir
    if to_stream or from_stream:
        from matcher.cluster import migration

        step = (migration.to_stream if to_stream else migration.from_stream)(
            own, settings.cluster, shard
        )
        line = f"moved {path} to the stream" if to_stream else f"copied the stream to {path}"
        show({"step": step}, f"{line} at step {step}", as_json)
        return
    replay = Replay(Folder(path))
    if export:
        _export(Export(path, replay), export, partial, as_json)
    else:
        if replay.first_step:
            note(
                f"the journal up to step {replay.first_step} was pruned: see journal.keep_segments"
            )
        _verify(path, replay, as_json)
    if replay.reader.torn:
        note(f"a torn tail, which the next start drops: {replay.reader.torn}")


def backup(
    folder: Annotated[Path, Argument(help="Where to. To restore, make it the data folder.")],
    data_dir: DataDir = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    settings = load_settings(config, data_dir)
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise OperatingError(f"{folder} exists: name a new folder")
    folder.resolve().parent.mkdir(parents=True, exist_ok=True)
    # Half a copy must never stand under the name of a backup.
    draft = Path(tempfile.mkdtemp(".draft", f"{folder.name}.", folder.resolve().parent))
    try:
        steps = [_copy(settings, draft, shard) for shard in range(_count_shards(settings))]
        copy_stores(settings.journal.data_dir, draft)
        draft.rename(folder)
        Folder(folder.resolve().parent).sync()
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    line = f"{folder} is a sound backup, at step {', '.join(map(str, steps))}"
    show({"folder": str(folder), "steps": steps}, line, as_json)


def _count_shards(settings: "Settings") -> int:
    """`up --shards` makes more than the settings know of."""
    count = settings.assignment().count
    while (folder := settings.journal.of_shard(count).data_dir).is_dir() and (
        settings.cluster.nats or holds_journal(Folder(folder))
    ):
        count += 1
    return count


def _copy(settings: "Settings", draft: Path, shard: int) -> int:
    source = settings.journal.of_shard(shard).data_dir
    copy = dataclasses.replace(settings.journal, data_dir=draft).of_shard(shard)
    if not settings.cluster.nats:
        if not (source.is_dir() and holds_journal(Folder(source))):
            raise OperatingError(f"{source} holds no journal")
        return copy_folder(source, copy.data_dir)
    from matcher.cluster import migration

    copy_history(source, copy.data_dir)
    return migration.from_stream(copy, settings.cluster, shard)


def _verify(path: Path, replay: Replay, as_json: bool) -> None:
    trades = sum(isinstance(event, Traded) for event in replay.events())
    summary = {
        "segments": len(replay.segments),
        "snapshots": len(replay.snapshots),
        "steps": replay.core.steps - replay.first_step,
        "trades": trades,
        "openOrders": replay.core.engine.store.open_count,
    }
    if as_json:
        print_json({"ok": True, **summary, "tornTail": replay.reader.torn is not None})
    else:
        counts = ", ".join(f"{name}: {count}" for name, count in summary.items())
        say(f"{path} is sound. {counts.replace('openOrders', 'open orders')}")


def _export(export: Export, what: str, may_be_partial: bool, as_json: bool) -> None:
    if missing := export.missing():
        problem = f"the {what} {missing} are in neither the journal nor the history"
        if not may_be_partial:
            raise OperatingError(f"{problem}: pass --partial to export the rest")
        note(problem)
    kind: type[msgspec.Struct] = Trade if what == "trades" else OrderStatus
    rows: Iterable[msgspec.Struct] = export.trades() if what == "trades" else export.orders()
    if as_json:
        for row in rows:
            print_json(row)
    else:
        columns = [name for name in kind.__struct_encode_fields__ if name not in _NEVER_EXPORTED]
        print_csv(map(msgspec.to_builtins, rows), columns)
