"""Settings: defaults, then the TOML file, then CROSSBOOK_* variables."""

import difflib
import json
import os
import sys
from collections import Counter
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import pydantic
from pydantic_core import ErrorDetails
from pydantic_settings import (
    BaseSettings,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
    SettingsError,
)

from crossbook.client_settings import ClientSettings, gateway_address
from crossbook.settings_file import FILE_VARIABLE, PREFIX, VERSION, find_file, read
from crossbook.strategies.settings import DemoSettings, TailSettings
from gateway.settings import FixSettings, FixStorage, GatewaySettings
from marketdata.ingest.settings import IngestSettings, SealSettings, VendorSettings
from marketdata.settings import MarketDataSettings, MulticastSettings
from matcher.settings import ClusterSettings, HistorySettings, JournalSettings, MatcherSettings
from matcher.steps import Configure
from protocol import compiled
from protocol.errors import OperatingError
from protocol.limits import SHARDS, ConnectionLimits, EngineLimits
from protocol.model import presets
from protocol.model.access import Access
from protocol.model.instruments import DEFAULT_INSTRUMENTS, Instrument
from protocol.model.shards import UNSHARDED, Assignment
from protocol.model.users import UserLimits
from protocol.net.address import Address
from protocol.net.remote import parse_addresses
from protocol.net.settings import Network, Tls


@dataclass(frozen=True)
class Limits(ConnectionLimits, EngineLimits):
    def __post_init__(self) -> None:
        ConnectionLimits.__post_init__(self)
        EngineLimits.__post_init__(self)

    def of_engine(self) -> EngineLimits:
        return EngineLimits(
            **{each.name: getattr(self, each.name) for each in fields(EngineLimits)}
        )


@dataclass(frozen=True)
class AccountSettings:
    funded: bool = False


@dataclass(frozen=True)
class LogSettings:
    level: Literal["debug", "info", "warning", "error"] = "info"
    dir: Path | None = None
    keep_days: pydantic.PositiveInt = 30


@dataclass(frozen=True)
class ShardSettings:
    symbols: tuple[str, ...] = ()
    matcher: str | None = None  # by default, on this machine
    market_data: str | None = None  # by default, the usual port on those machines

    def __post_init__(self) -> None:
        for addresses in filter(None, (self.matcher, self.market_data)):
            parse_addresses(addresses)


def _from_json(key: str, written: object) -> object:
    if not (isinstance(written, str) and written.lstrip().startswith("[")):
        return written
    try:
        return json.loads(written)
    except ValueError:
        raise ValueError(f'{key} is not a JSON list like ["a", "b"]') from None


def _expand(written: object) -> object:
    if not isinstance(written, dict):
        return written
    if isinstance(written.get("holidays"), list):
        written = written | {"holidays": list(map(str, written["holidays"]))}  # TOML has dates
    return presets.expand(written)


def _check_zone(instrument: Instrument) -> Instrument:
    instrument.hours().zone()
    return instrument


_WrittenInstrument = Annotated[
    Instrument, pydantic.BeforeValidator(_expand), pydantic.AfterValidator(_check_zone)
]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX,
        env_nested_delimiter="__",
        env_ignore_empty=True,
        extra="forbid",
        coerce_numbers_to_str=True,
        frozen=True,
    )

    version: int = VERSION
    gateway: GatewaySettings = GatewaySettings()
    fix: FixSettings = FixSettings()
    matcher: MatcherSettings = MatcherSettings()
    market_data: MarketDataSettings = MarketDataSettings()
    multicast: MulticastSettings = MulticastSettings()
    ingest: IngestSettings = IngestSettings()
    vendor: VendorSettings = VendorSettings()
    seal: SealSettings = SealSettings()
    tail: TailSettings = TailSettings()
    demo: DemoSettings = DemoSettings()
    journal: JournalSettings = JournalSettings()
    history: HistorySettings = HistorySettings()
    cluster: ClusterSettings = ClusterSettings()
    shard: tuple[ShardSettings, ...] = ()
    limits: Limits = Limits()
    accounts: AccountSettings = AccountSettings()
    user: tuple[UserLimits, ...] = ()
    access: Access = Access()
    tls: Tls = Tls()
    log: LogSettings = LogSettings()
    client: ClientSettings = ClientSettings()
    instrument: tuple[_WrittenInstrument, ...] = DEFAULT_INSTRUMENTS

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return env_settings, init_settings

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _read_lists(cls, section: object, info: pydantic.ValidationInfo) -> object:
        """pydantic-settings decodes JSON for the field of a model, but not of a dataclass."""
        kind = cls.model_fields[info.field_name or ""].annotation
        if not (isinstance(section, dict) and is_dataclass(kind)):
            return section
        lists = {each.name for each in fields(kind) if get_origin(each.type) is tuple}
        return {key: _from_json(key, v) if key in lists else v for key, v in section.items()}

    @pydantic.field_validator("instrument")
    @classmethod
    def _each_symbol_once(cls, instruments: tuple[Instrument, ...]) -> tuple[Instrument, ...]:
        for symbol, count in Counter(each.symbol for each in instruments).items():
            if count > 1:
                raise ValueError(f"symbol {symbol} is listed {count} times")
        return instruments

    @pydantic.field_validator("user")
    @classmethod
    def _each_user_once(cls, users: tuple[UserLimits, ...]) -> tuple[UserLimits, ...]:
        for user, count in Counter(each.id for each in users).items():
            if count > 1:
                raise ValueError(f"id {user} is in {count} of these tables")
        return users

    @pydantic.field_validator("tail", "demo")
    @classmethod
    def _has_an_address(cls, section: TailSettings | DemoSettings) -> TailSettings | DemoSettings:
        Address.parse(section.http)
        return section

    @pydantic.field_validator("shard")
    @classmethod
    def _fits_the_count(
        cls, tables: tuple[ShardSettings, ...], info: pydantic.ValidationInfo
    ) -> tuple[ShardSettings, ...]:
        most = info.data.get("cluster", ClusterSettings()).shards or SHARDS
        if len(tables) > most:
            raise ValueError(f"there are {len(tables)} of these tables, for at most {most} shards")
        for symbol, count in Counter(s for table in tables for s in set(table.symbols)).items():
            if count > 1:
                raise ValueError(f"symbol {symbol} is assigned to {count} shards")
        return tables

    def assignment(self) -> Assignment:
        count = self.cluster.shards or len(self.shard) or 1
        named = {(symbol, n) for n, table in enumerate(self.shard) for symbol in table.symbols}
        return Assignment(count, tuple(sorted(named))) if count > 1 else UNSHARDED

    def trading(self, shard: int) -> Configure:
        assignment, limits = self.assignment(), self.limits.of_engine()
        own = [each for each in self.instrument if assignment.shard_of(each.symbol) == shard]
        return Configure(own, limits, self.accounts.funded, shard, assignment, users=self.user)

    def network(self) -> Network:
        return Network(self.access, self.tls, self.limits)

    def fix_port(self) -> tuple[FixSettings, FixStorage] | None:
        storage = FixStorage(self.journal.data_dir, self.journal.sync == "fsync")
        return (self.fix, storage) if self.fix.listen else None

    def watch_address(self) -> str:
        return self.client.market_data or self.market_data_beside(self.client.address)

    def market_data_beside(self, others: str | None) -> str:
        """The market data port on the machines of other addresses, if any are set."""
        own = Address.parse(self.market_data.listen).for_clients()
        hosts = [each.for_clients().host for each in parse_addresses(others)] if others else [""]
        return ",".join(str(Address(h, own.port) if h and not own.path else own) for h in hosts)

    def gateway_address(self) -> str:
        return gateway_address(self.client, self.gateway.listen)


def load(named: Path | None, real_rules: bool = False) -> Settings:
    """Raises OperatingError, naming the key at fault and never quoting a secret.

    `real_rules` is for the file's instruments that do not say.
    """
    path = find_file(named)
    _check_variable_names()
    written = read(path) if path else {}
    if real_rules and isinstance(tables := written.get("instrument"), list):
        default = {"real_rules": True}
        written["instrument"] = [default | t if isinstance(t, dict) else t for t in tables]
    return from_tables(written, f"{path}: " if path else "")


def from_tables(written: dict[str, Any], source: str = "") -> Settings:
    """`source` comes before any complaint. Raises OperatingError."""
    for key in written.keys() - Settings.model_fields.keys():
        raise OperatingError(source + _unknown_key((key,)))
    try:
        return Settings(**written)
    except pydantic.ValidationError as error:
        # A misspelt key also shows as a missing one, which is the less useful complaint.
        first = min(error.errors(), key=lambda each: each["type"] == "missing")
        variable = PREFIX + "__".join(map(str, first["loc"][:2])).upper()
        source = f"{variable}: " if variable in map(str.upper, os.environ) else source
        raise OperatingError(source + _explain(first)) from None
    except SettingsError as error:
        raise OperatingError(f"a {PREFIX}* variable is not valid JSON: {error}") from None


def _check_variable_names() -> None:
    for name in os.environ:
        if not name.startswith(PREFIX) or name in (FILE_VARIABLE, compiled.FORCE_VARIABLE):
            continue
        key = name.removeprefix(PREFIX).lower()
        if key.partition("__")[0] in Settings.model_fields:
            continue
        problem = f"{name} is not a setting: variables are named {PREFIX}SECTION__KEY"
        if "__" in key or f"{key}_".startswith(tuple(f"{each}_" for each in Settings.model_fields)):
            raise OperatingError(problem)
        # Docker and Kubernetes make such variables for any container named crossbook.
        print(f"crossbook: warning: {problem}", file=sys.stderr)


def _explain(error: ErrorDetails) -> str:
    if error["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return _unknown_key(error["loc"])
    if error["type"] == "tuple_type":
        return f"{_dotted(error['loc'])} must be a list; a list of tables is written [[like.this]]"
    if error["type"] == "dataclass_type":
        return f"{_dotted(error['loc'])} must be a table"
    return f"{_dotted(error['loc'])}: {error['msg'].removeprefix('Value error, ')}"


def _unknown_key(location: tuple[int | str, ...]) -> str:
    known = {name: each.annotation for name, each in Settings.model_fields.items()}
    for key in location[:-1]:
        if isinstance(key, str):
            table = (
                Instrument
                if key == "instrument"
                else next(filter(is_dataclass, (known[key], *get_args(known[key]))), None)
            )
            known = {each.name: each.type for each in fields(table)} if table else {}  # type: ignore[misc]
    near = difflib.get_close_matches(str(location[-1]).lower(), known, n=1)
    return f"unknown key {_dotted(location)}" + (f" (did you mean {near[0]}?)" if near else "")


def _dotted(location: tuple[int | str, ...]) -> str:
    parts = (f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in location)
    return "".join(parts).removeprefix(".")
