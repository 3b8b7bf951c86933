"""Recognises a frame that differs from an earlier one only in its values, and finds those.

A sender writes each kind of message in one way: the same keys, in the same order, with the same
spaces. So the general decoder reads the first, and its layout is kept as a chain of steps. Each
is some fixed text, and perhaps a value behind it. Chains that begin alike share those steps.
"""

import re
from typing import Final

from librt.strings import read_i64_le
from mypy_extensions import i64

from protocol.limits import ID_CHARS
from protocol.wire.field_writers import KEY_NUMBERS
from protocol.wire.scanner import MOST_DIGITS, WORD, number_end, plain_end

_LONGEST_BYTES: Final = 1_024
_STEP_BYTES: Final = 3 * WORD
_MOST_STEPS: Final = 256
# Learning takes longer than decoding, so a sender that keeps to no layout is seldom studied.
_FIRST_LESSONS: Final = 32
_FRAMES_PER_LESSON: Final = 64
# What follows a step's fixed text.
_NOTHING: Final = 0
_TEXT: Final = 1
_NUMBER: Final = 2


def _field(quote: str) -> str:
    """Its groups are the name, and a value of each kind."""
    text = rf"{quote}([ !#-\[\]-~]{{0,{ID_CHARS}}}){quote}"
    number = rf"((?:0|[1-9]\d{{0,{MOST_DIGITS - 1}}})(?:\.\d{{1,{MOST_DIGITS}}})?)"
    return rf"{quote}(\w+){quote}: *(?:{text}|{number}|(true)|false|null)"


_OUTER: Final = _field('"')
_INNER: Final = _field(r'\\"')
_OUTER_FIELD: Final = re.compile(_OUTER.encode())
_INNER_FIELD: Final = re.compile(_INNER.encode())
_FRAME: Final = re.compile(
    rf'{{(?P<before>(?:{_OUTER}, *)*)"data": *"{{(?P<data>{_INNER}(?:, *{_INNER})*)}}"'
    rf"(?P<after>(?:, *{_OUTER})*)}}".encode()
)


class Step:
    def __init__(self, fixed: bytes, kind: i64) -> None:
        words = fixed.ljust(_STEP_BYTES, b"\0")
        masks = (b"\xff" * len(fixed)).ljust(_STEP_BYTES, b"\0")
        self.size: i64 = len(fixed)
        self.first, self.first_mask = read_i64_le(words, 0), read_i64_le(masks, 0)
        self.second, self.second_mask = read_i64_le(words, WORD), read_i64_le(masks, WORD)
        self.third, self.third_mask = read_i64_le(words, 2 * WORD), read_i64_le(masks, 2 * WORD)
        self.kind = kind
        # Where its value is in the frame last matched.
        self.start: i64 = 0
        self.end: i64 = 0
        self.next: Step | None = None
        self.otherwise: Step | None = None  # to be tried in its place
        self.layout: i64 = 0  # the number of that of a frame that ends here
        self.fixed = fixed


ABSENT: Final = Step(b"", _NOTHING)  # or null, or false
TRUE: Final = Step(b"", _NOTHING)


class Layout:
    def __init__(self, meaning: object) -> None:
        self.meaning = meaning  # what its reader made of the first such frame
        self.msg_id = ABSENT
        self.values = [ABSENT] * len(KEY_NUMBERS)


class Layouts:
    def __init__(self, fixed_names: frozenset[str]) -> None:
        """The values of msgType, and of the fields with those names, belong to the layout."""
        self._fixed_names = fixed_names
        self._root = Step(b"", _NOTHING)
        self._known: list[Layout | None] = [None]
        self._step_count = 0
        self._offered = 0

    def match(self, buffer: bytes, at: i64, end: i64) -> Layout | None:
        """If the frame's body from `at` to `end` has a known one. Its steps then say where."""
        step = self._root.next
        while step is not None:
            start = stop = at + step.size
            differs = read_i64_le(buffer, at + 2 * WORD) & step.third_mask ^ step.third
            differs |= read_i64_le(buffer, at + WORD) & step.second_mask ^ step.second
            differs |= read_i64_le(buffer, at) & step.first_mask ^ step.first
            if not differs and step.kind == _TEXT:
                stop = plain_end(buffer, start)
            elif not differs and step.kind == _NUMBER:
                stop = number_end(buffer, start)
                differs = i64(stop == start)
            if differs:
                step = step.otherwise
            elif stop >= end:
                return self._known[step.layout] if stop == end else None
            else:
                step.start, step.end, at = start, stop, stop
                step = step.next
        return None

    def learn(self, body: bytes, meaning: object) -> None:
        """From a frame that the general decoder has accepted."""
        self._offered += 1
        if self._offered > _FIRST_LESSONS and self._offered % _FRAMES_PER_LESSON:
            return
        fields = _fields_of(body)
        if not fields:
            return
        if self._step_count > _MOST_STEPS:
            self._root.next, self._known, self._step_count = None, [None], 0
        layout, step, at = Layout(meaning), self._root, 0
        for field in fields:
            name, is_inner = field[1].decode(), field.re is _INNER_FIELD
            is_fixed = name in self._fixed_names if is_inner else name == "msgType"
            value = TRUE if field[4] else ABSENT
            if not is_fixed and field.lastindex in (2, 3):
                start, end = field.span(field.lastindex)
                kind = _TEXT if field.lastindex == 2 else _NUMBER
                value = step = self._extend(step, body[at:start], kind)
                at = end
            if is_inner and name in KEY_NUMBERS:
                layout.values[KEY_NUMBERS[name]] = value
            elif not is_inner and name == "msgId":
                layout.msg_id = value
        last = self._extend(step, body[at:], _NOTHING)
        if not last.layout:
            last.layout = len(self._known)
            self._known.append(layout)

    def _extend(self, step: Step, fixed: bytes, kind: i64) -> Step:
        while len(fixed) > _STEP_BYTES:
            step, fixed = self._follow(step, fixed[:_STEP_BYTES], _NOTHING), fixed[_STEP_BYTES:]
        return self._follow(step, fixed, kind)

    def _follow(self, before: Step, fixed: bytes, kind: i64) -> Step:
        step, last = before.next, None
        while step is not None:
            if step.fixed == fixed and step.kind == kind:
                return step
            step, last = step.otherwise, step
        new = Step(fixed, kind)
        self._step_count += 1
        # With the same text, one that needs nothing behind it would hide one that needs a number.
        if last is None or kind == _NUMBER:
            new.otherwise, before.next = before.next, new
        else:
            last.otherwise = new
        return new


def _fields_of(body: bytes) -> list[re.Match[bytes]]:
    """In order. There are none unless all are plain, and each name comes once."""
    frame = _FRAME.fullmatch(body) if len(body) <= _LONGEST_BYTES else None
    if frame is None:
        return []
    before = list(_OUTER_FIELD.finditer(body, *frame.span("before")))
    data = list(_INNER_FIELD.finditer(body, *frame.span("data")))
    after = list(_OUTER_FIELD.finditer(body, *frame.span("after")))
    outer_names = {field[1] for field in before + after} - {b"data"}
    if len(outer_names) + len({field[1] for field in data}) < len(before + data + after):
        return []
    return before + data + after
