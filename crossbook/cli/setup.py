"""The commands that help to write settings."""

import importlib.resources
import json
import secrets
from pathlib import Path
from typing import Annotated, Literal

import click

from crossbook.cli.options import Config, Json, load_settings
from crossbook.cli.output import print_json, show
from crossbook.cli.signatures import Argument, Option
from crossbook.settings_file import find_file
from protocol.errors import OperatingError
from protocol.model.access import Token, api_secret, digest
from protocol.net.address import Address


def init(
    config: Config = None,
    force: Annotated[bool, Option("--force", help="Replace an existing file.")] = False,
) -> None:
    path = config or Path("crossbook.toml")
    template = importlib.resources.files("crossbook").joinpath("template.toml").read_bytes()
    try:
        with path.open("wb" if force else "xb") as file:
            file.write(template)
    except FileExistsError:
        raise OperatingError(f"{path} exists: pass --force to replace it") from None
    print(f"wrote {path}")


def check(config: Config = None, as_json: Json = False) -> None:
    from protocol.net.listeners import check_exposure

    settings, path = load_settings(config), find_file(config)
    settings.tls.server_context()
    settings.tls.client_context()
    listening = {
        "gateway.listen": settings.gateway.listen,
        "gateway.http": settings.gateway.http,
        "matcher.listen": settings.matcher.listen,
        "matcher.http": settings.matcher.http,
        "market_data.listen": settings.market_data.listen,
    }
    taken: dict[Address, str] = {}
    for name, text in listening.items():
        address = Address.parse(text)
        try:
            check_exposure(address, settings.access)
        except OSError as error:
            raise OperatingError(f"{name}: cannot find {address.host}: {error}") from None
        if address.port and taken.setdefault(address, name) != name:
            raise OperatingError(f"{taken[address]} and {name} are both {address}")
    counts = {
        "instruments": len(settings.instrument),
        "shards": settings.assignment().count,
        "tokens": len(settings.access.token),
    }
    summary = ", ".join(f"{name}: {count}" for name, count in counts.items())
    what = f"{path} is sound" if path else "there is no settings file, so the defaults apply"
    show({"ok": True, "file": path and str(path), **counts}, f"{what}. {summary}", as_json)


def token(
    name: Annotated[str, Argument(help="Who holds it. Sessions belong to this name.")],
    role: Annotated[Literal["trader", "feed", "admin"], Option()] = "trader",
    user: Annotated[
        list[str] | None,
        Option(help="A user it may act for, or * for all. Repeatable. By default, NAME."),
    ] = None,
    with_key: Annotated[
        bool, Option("--api-key", help="Add a key and a secret for the Binance-compatible API.")
    ] = False,
    config: Config = None,
    as_json: Json = False,
) -> None:
    secret, api_key, salt = secrets.token_urlsafe(32), secrets.token_hex(32), secrets.token_hex(32)
    users = user or ([name] if role == "trader" else [])
    stored = {"sha256": digest(secret)}
    shown = {"token": secret}
    if with_key:
        stored |= {"api_key_sha256": digest(api_key), "api_salt": salt}
        shown |= {"apiKey": api_key, "apiSecret": api_secret(api_key, salt)}
    try:
        Token(name=name, role=role, users=tuple(users), **stored)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None
    entry = {"name": name, "role": role, "users": users, **stored}
    if as_json:
        return print_json(shown | entry)
    click.echo(f"The token, which is shown only now: {secret}", err=True)
    if with_key:
        click.echo(f"Its API key: {api_key}\nIts API secret: {shown['apiSecret']}", err=True)
    click.echo(
        f"Its entry belongs in {config or 'crossbook.toml'}. Then send SIGHUP, or restart.",
        err=True,
    )
    print("\n[[access.token]]")
    for key, value in entry.items():
        print(f"{key} = {json.dumps(value, ensure_ascii=False)}")
    return None
