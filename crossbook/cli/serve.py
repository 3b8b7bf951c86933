"""The commands that run services."""

from typing import Annotated

import trio
import typer

from crossbook.cli.options import Config, DataDir, load_settings
from protocol import compiled

_Supervisor = Annotated[int | None, typer.Option("--supervisor-fd", hidden=True)]


def up(config: Config = None, data_dir: DataDir = None) -> None:
    """Run the matcher and the gateway, and restart either if it dies."""
    from crossbook.runtime.launcher import Child, supervise
    from crossbook.runtime.logs import start_logging

    settings = load_settings(config, data_dir)
    start_logging("up", settings.log)
    shared = [f"--config={config}"] if config else []
    children = [
        Child("matcher", [*shared, f"--data-dir={settings.journal.data_dir}"]),
        Child("gateway", shared),
    ]

    def announce() -> None:
        print(
            f"crossbook is ready ({compiled.describe()}): orders on {settings.gateway.listen}, "
            f"HTTP on {settings.gateway.http}, data in {settings.journal.data_dir}",
            flush=True,
        )

    if not trio.run(supervise, children, announce):
        raise typer.Exit(1)


def matcher(
    config: Config = None, data_dir: DataDir = None, supervisor: _Supervisor = None
) -> None:
    """Run the matcher alone."""
    from crossbook.runtime.services import run_service

    run_service("matcher", load_settings(config, data_dir), supervisor)


def gateway(config: Config = None, supervisor: _Supervisor = None) -> None:
    """Run a gateway alone."""
    from crossbook.runtime.services import run_service

    run_service("gateway", load_settings(config), supervisor)
