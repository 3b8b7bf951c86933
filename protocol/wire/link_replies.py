"""What the matcher sends on a link: its own port's reports, each with a client and a number."""

from typing import Final

from mypy_extensions import i64, mypyc_attr

from protocol.model.reports import MessageReport, Report
from protocol.wire import envelope, keys, report_fields
from protocol.wire.field_readers import DictReader, FieldReader, LayoutReader
from protocol.wire.frame_writer import FrameWriter, MessageType, MessageTypes
from protocol.wire.framing import FrameReader
from protocol.wire.scanner import IS_COMPILED

_HEARTBEAT: Final = MessageType("LINK_HEARTBEAT")
_TYPES: Final = MessageTypes({})


@mypyc_attr(acyclic=True)
class Replies:
    def __init__(self, after: int, reports: list[Report], answers: list[Report]) -> None:
        self.after = after  # how many reports came before these
        self.reports = reports
        self.answers = answers  # to queries: they follow the reports, and are not numbered or kept


def write(frames: FrameWriter, replies: Replies) -> None:
    number: i64 = replies.after
    for report in replies.reports:
        number += 1
        _write(frames, report, number)
    for report in replies.answers:
        _write(frames, report, 0)
    if not (replies.reports or replies.answers):
        frames.begin_with(_HEARTBEAT, "", {})
        frames.end()


def _write(frames: FrameWriter, report: Report, number: i64) -> None:
    to = report_fields.begin(frames, _TYPES.named(report.msg_type), report, True)
    to.count(keys.CLIENT, report.client)
    if number:
        to.count(keys.NUMBER, number)
    frames.end()


class RepliesReader:
    def __init__(self, is_direct: bool = IS_COMPILED) -> None:
        self._is_direct = is_direct
        self._known = LayoutReader()
        self._number: i64 = 0  # of the report last read

    def read(self, frames: FrameReader, received: int, most: i64 = 2**30) -> list[Replies]:
        """Up to `most` reports. Raises ValueError unless they follow on from `received`."""
        found = [Replies(received, [], [])]
        count: i64 = received
        last = count + most
        while count < last and frames.has_frame():
            report = self._read(frames)
            if report.msg_type == _HEARTBEAT.name:
                continue
            if not self._number:
                found[-1].answers.append(report)
                continue
            if self._number != count + 1:
                raise ValueError(f"the matcher is at report {self._number}, not {count + 1}")
            if found[-1].answers:
                found.append(Replies(count, [], []))
            found[-1].reports.append(report)
            count += 1
        return found

    def _read(self, frames: FrameReader) -> Report:
        known = self._known
        msg_type = known.open(frames)
        if isinstance(msg_type, str):
            report = report_fields.read(msg_type, known)
            assert report is not None
            self._address(report, known.msg_id(), known)
            if not known.is_odd:
                frames.skip()
                return report
        body = frames.take() or b""
        msg_type, msg_id, fields = envelope.decode_own(body)
        report = report_fields.from_fields(msg_type, fields)
        self._address(report, msg_id, DictReader(fields))
        if self._is_direct and not isinstance(report, MessageReport):
            known.learn(body, report.msg_type)
        return report

    def _address(self, report: Report, msg_id: str, given: FieldReader) -> None:
        report.msg_id = msg_id
        report.seq = given.count(keys.SEQ)
        report.client = given.count(keys.CLIENT)
        self._number = given.count(keys.NUMBER)
