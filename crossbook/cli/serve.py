"""The commands that run services."""

import dataclasses
import json
import os
from pathlib import Path
from typing import Annotated

import click
import trio

from crossbook.cli.options import Config, DataDir, Shard, load_settings
from crossbook.cli.signatures import Argument, Option
from protocol.errors import OperatingError
from protocol.limits import SHARDS

_Supervisor = Annotated[int | None, Option("--supervisor-fd", hidden=True)]


def up(
    config: Config = None,
    data_dir: DataDir = None,
    with_demo: Annotated[
        bool, Option("--demo", help="Add simulated traders, so that the books move.")
    ] = False,
    ticks: Annotated[
        list[Path] | None,
        Option("--replay", metavar="PATH", help="Offer these tick files in the console."),
    ] = None,
    shards: Annotated[
        int | None,
        Option(min=1, max=SHARDS, metavar="N", help="Share the symbols among N matchers."),
    ] = None,
    is_test: Annotated[
        bool,
        Option("--test", help="For tests: reset, clock, seeding and faults, at /test/."),
    ] = False,
    as_json: Annotated[
        bool, Option("--json", help="Print the ready line as JSON, with the ports.")
    ] = False,
) -> None:
    from crossbook.runtime import ports, ready
    from crossbook.runtime.launcher import Child, supervise
    from crossbook.runtime.logs import start_logging

    if shards:
        os.environ["CROSSBOOK_CLUSTER__SHARDS"] = str(shards)  # the services inherit it
    if is_test and (with_demo or ticks):
        added = "--demo" if with_demo else "--replay"
        raise click.BadParameter(f"{added} cannot go with --test, whose book is the test's own")
    written = load_settings(config, data_dir)
    if any(table.matcher for table in written.shard):
        raise OperatingError("a [[shard]] names its matcher: run `matcher --shard N` there instead")
    start_logging("up", written.log)
    wanted = written
    if ticks and not written.gateway.replay:
        # Not ingest's own port, which a `crossbook ingest` beside it needs.
        own = dataclasses.replace(written.gateway, replay="127.0.0.1:0")
        wanted = written.model_copy(update={"gateway": own})
    settings = ports.reserve(wanted, "gateway", "fix", "matcher", "market_data", "demo")

    def announce() -> None:
        if as_json:
            print(json.dumps(ready.facts(settings, is_test)), flush=True)
        else:
            print(ready.welcome(settings, config, with_demo, is_test), flush=True)

    if is_test:
        from crossbook.testing import process

        return process.run(settings, announce)
    os.environ.update(ports.as_variables(written, settings))
    shared = [f"--config={config}"] if config else []
    count, folder = settings.assignment().count, f"--data-dir={settings.journal.data_dir}"
    children = [
        Child(
            f"matcher of shard {shard}" if count > 1 else "matcher",
            ["matcher", *shared, folder, f"--shard={shard}"],
        )
        for shard in range(count)
    ]
    children.append(Child("gateway", ["gateway", *shared, folder]))
    if with_demo:
        children.append(Child("demo", ["demo", *shared]))
    if ticks:
        children.append(Child("replay", ["replay", *shared, *(str(t.absolute()) for t in ticks)]))
    if not trio.run(supervise, children, announce):
        raise click.exceptions.Exit(1)
    return None


def matcher(
    config: Config = None,
    data_dir: DataDir = None,
    shard: Shard = 0,
    supervisor: _Supervisor = None,
) -> None:
    from crossbook.runtime.services import run_service

    run_service("matcher", lambda: load_settings(config, data_dir), supervisor, shard)


def gateway(
    config: Config = None, data_dir: DataDir = None, supervisor: _Supervisor = None
) -> None:
    from crossbook.runtime.services import run_service

    run_service("gateway", lambda: load_settings(config, data_dir), supervisor)


def replay(
    paths: Annotated[
        list[Path], Argument(metavar="PATH...", help="Tick files, folders or archives.")
    ],
    config: Config = None,
    supervisor: _Supervisor = None,
) -> None:
    from crossbook.cli import days
    from crossbook.runtime.services import run_service

    with days.opened(paths, load_settings(config), None) as archive:
        run_service("replay", lambda: load_settings(config), supervisor, archive=archive)


def demo(config: Config = None, supervisor: _Supervisor = None) -> None:
    from crossbook.runtime.services import run_service

    run_service("demo", lambda: load_settings(config), supervisor)
