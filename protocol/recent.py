"""Remembers what was worked out for some strings."""

from typing import Final, Generic, TypeVar

_T = TypeVar("_T")
_KEPT: Final = 4_096


class Recent(Generic[_T]):
    """A bounded dict. The last four strings, if they come as the same objects, cost no lookup."""

    def __init__(self) -> None:
        self._all: dict[str, _T] = {}
        self._text1 = self._text2 = self._text3 = self._text4 = ""
        self._value1: _T | None = None
        self._value2: _T | None = None
        self._value3: _T | None = None
        self._value4: _T | None = None

    def get(self, text: str) -> _T | None:
        if text is self._text1:
            return self._value1
        if text is self._text2:
            return self._value2
        if text is self._text3:
            return self._value3
        return self._value4 if text is self._text4 else self._look_up(text)

    def put(self, text: str, value: _T) -> None:
        """A string's value never changes."""
        if len(self._all) == _KEPT:
            self._all.clear()
        self._all[text] = value

    def _look_up(self, text: str) -> _T | None:
        value = self._all.get(text)
        if value is not None:
            self._text4, self._value4 = self._text3, self._value3
            self._text3, self._value3 = self._text2, self._value2
            self._text2, self._value2 = self._text1, self._value1
            self._text1, self._value1 = text, value
        return value
