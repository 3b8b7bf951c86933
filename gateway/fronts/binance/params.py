"""A request's parameters, which are text whether they came in a query, a form or JSON."""

import re
from collections.abc import Mapping
from typing import TypeVar
from urllib.parse import unquote_plus

import orjson

from gateway.fronts.binance import errors
from gateway.fronts.binance.errors import ApiError
from protocol.errors import RefusalError
from protocol.limits import ID_CHARS

_Choice = TypeVar("_Choice")
# Wider than Binance's own, since clients write a small float as 1e-05.
_NUMBER = re.compile(r"[0-9]{1,20}(\.[0-9]{1,20})?([eE][-+]?[0-9]{1,2})?")
_NUMBER_RANGE = r"^([0-9]{1,20})(\.[0-9]{1,20})?$"
_COUNT = re.compile("[0-9]{1,20}")
_CLIENT_ID = re.compile("[-.:/_A-Za-z0-9]{1,36}")
_MOST_COUNT = 2**60
_FLAGS = {"true": True, "false": False}


class Params:
    """An empty one counts as absent. Each method raises ApiError or RefusalError."""

    def __init__(self, given: dict[str, str]) -> None:
        self.given = given

    def has(self, name: str) -> bool:
        return bool(self.given.get(name))

    def text(self, name: str) -> str:
        if value := self.given.get(name):
            return value
        raise errors.missing(name)

    def symbol(self) -> str:
        return _symbol(self.text("symbol"))

    def symbols(self) -> list[str] | None:
        """Those of `symbol` or of `symbols`. None if there is neither."""
        if not self.has("symbols"):
            return [self.symbol()] if self.has("symbol") else None
        if self.has("symbol"):
            raise errors.bad_combination()
        try:
            names = orjson.loads(self.given["symbols"])
        except ValueError:
            raise errors.invalid("symbols") from None
        if not (isinstance(names, list) and all(isinstance(each, str) for each in names)):
            raise errors.invalid("symbols")
        return list(dict.fromkeys(map(_symbol, names)))

    def number(self, name: str) -> str:
        """Empty if it is absent."""
        return self._matching(name, _NUMBER, _NUMBER_RANGE)

    def count(self, name: str) -> int | None:
        written = self._matching(name, _COUNT, f"^{_COUNT.pattern}$")
        if written and int(written) >= _MOST_COUNT:
            raise ApiError(-1108, f"Parameter '{name}' overflowed.")
        return int(written) if written else None

    def limit(self, default: int, most: int) -> int:
        limit = self.count("limit")
        if limit == 0:
            raise errors.invalid("limit")
        return min(limit or default, most)

    def new_id(self, name: str) -> str:
        """Empty if it is absent."""
        return self._matching(name, _CLIENT_ID, f"^{_CLIENT_ID.pattern}$")

    def known_id(self, name: str) -> str:
        """Another front may have chosen it. Empty if it is absent."""
        value = self.given.get(name, "")
        if len(value) > ID_CHARS:
            raise errors.invalid(name)
        return value

    def flag(self, name: str) -> bool:
        written = self.given.get(name, "").lower() or "false"
        if written not in _FLAGS:
            raise errors.invalid(name)
        return _FLAGS[written]

    def choice(
        self,
        name: str,
        choices: Mapping[str, _Choice],
        default: str = "",
        error: tuple[int, str] | None = None,
    ) -> _Choice:
        written = self.given.get(name) or default or self.text(name)
        try:
            return choices[written.upper()]
        except KeyError:
            raise (ApiError(*error) if error else errors.invalid(name)) from None

    def _matching(self, name: str, pattern: re.Pattern[str], legal: str) -> str:
        value = self.given.get(name, "")
        if value and not pattern.fullmatch(value):
            raise ApiError(
                -1100, f"Illegal characters found in parameter '{name}'; legal range is '{legal}'."
            )
        return value


def from_form(form: bytes) -> tuple[dict[str, str], bytes]:
    """With what its signature covers: all the rest, just as it was sent."""
    given: dict[str, str] = {}
    if not form:
        return given, form
    for pair in filter(None, form.decode(errors="replace").split("&")):
        name, _, value = pair.partition("=")
        if "%" in pair or "+" in pair:
            name, value = unquote_plus(name), unquote_plus(value)
        if name in given:
            raise ApiError(-1101, "Duplicate values for a parameter detected.")
        given[name] = value
    return given, b"&".join([x for x in form.split(b"&") if not x.startswith(b"signature=")])


def _symbol(name: str) -> str:
    if not 0 < len(name) <= ID_CHARS:
        raise RefusalError("UNKNOWN_SYMBOL", "no symbol has that length")
    return name
