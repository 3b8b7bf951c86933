"""Each fast way to read or write must give what the general way does."""

import itertools
import json

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from matcher.storage.packing import pack
from protocol.limits import CHUNK
from protocol.model import commands, feed, reports
from protocol.model.command_rows import from_row
from protocol.model.instruments import Instrument
from protocol.model.order_commands import Amend, Cancel, Place
from protocol.server.dialects import GATEWAY, MATCHER
from protocol.wire import (
    feed_batches,
    feed_requests,
    link_replies,
    link_requests,
    report_fields,
    scanner,
)
from protocol.wire.frame_writer import FrameWriter, Stamp
from protocol.wire.link_replies import Replies, RepliesReader
from protocol.wire.link_requests import Requests, Submission, SubmissionReader
from tests.support.decoders import read_fast, read_generally
from tests.support.memory_exchange import frames_of
from tests.support.raw import encode, order

TYPES = ["MATCH_ORDER", "CANCEL_ORDER", "AMEND_ORDER"]
NUMBERS = ["1.5", "", "x", "9" * 65, "1e3", 7, 0, -1, 1.25, 1e30, 10**19, True, None, [], "\u0661"]
CHANGES = {
    "orderId": ["", "x" * 64, "x" * 65, 5, 1.5, None, 'a"\\\n', " ", "null"],
    "userId": ["", 5, 0, 1.5, None],
    "symbol": ["", 600_000, "S" * 15, "S" * 16, None],
    "side": ["buy", "SELL", "UP", None],
    "orderType": ["limit", "MARKET", "STOP_LIMIT", None],
    "price": NUMBERS,
    "quantity": NUMBERS,
    "clientOrderId": ["", "c", 5, 1.5, None, "x" * 65],
    "timeInForce": ["GTC", "IOC", "", None],
    "marketType": ["IOC", "OWN_BEST", None],
    "unknown": [1, "a", {"a": [None]}],
    **{name: [None, False, True, 1] for name in ("postOnly", "hidden", "expireTime")},
    **{name: [None, "1", 1.5] for name in ("trailingDelta", "quoteQuantity", "pairId")},
    **{name: [None, "1", "CANCEL_BOTH"] for name in ("displayQuantity", "stopPrice", "selfTrade")},
}
PLAIN = order("1", "BUY", "1", "2")

ids = st.text("ab1-", min_size=1, max_size=64) | st.text(
    'a"\\\n\x00\x7f,}é中😀\u2028', min_size=1, max_size=8
)
optional_ids = st.just("") | ids
counts = st.integers(0, 2**62 - 1)
numbers = st.from_regex(r"[0-9]{1,20}(\.[0-9]{1,9})?", fullmatch=True)
optional_numbers = st.just("") | numbers
scaled = st.tuples(st.integers(1, 10**4) | st.integers(1, 10**40), st.integers(0, 32))
optional_scaled = st.just((0, 0)) | scaled
sides = st.sampled_from(["BUY", "SELL"])
instructions = st.sampled_from(
    [
        None,
        commands.Instructions("MARKET", "BEST5_IOC", quote_quantity="1.5"),
        commands.Instructions("TAKE_PROFIT", trailing_delta=50, pair_id="p"),
        commands.Instructions("STOP_LIMIT", "IOC", "GTD", 5, True, True, "1", "2", "CANCEL_BOTH"),
    ]
)
INSTRUMENT = Instrument("X", "A", "B", "0.01", "1")
TRAILING = commands.Instructions("TAKE_PROFIT", trailing_delta=50, pair_id="p")
LEG = commands.PlaceRow(0, "", "2", "u", "X", "SELL", "1", "", "c", TRAILING)
RARE = [
    commands.Connect(7, "", "token", ["u"], "host"),
    commands.Disconnect(7, "", 3),
    commands.Logon(7, "m", "s", 0, True, (None, 2)),
    commands.EndSession(7, "m"),
    commands.AckReports(7, "m", 3, 1),
    commands.Echo(7, "m", "HEARTBEAT", {"status": "pong"}),
    commands.RefuseOrder(7, "m", "1", "INVALID_FIELD", "why", "X"),
    commands.QueryOrder(7, "m", "1", "u"),
    commands.QueryBook(7, "m", "X", 5),
    commands.QueryOpenOrders(7, "m", "u", "X"),
    commands.QueryInstruments(7, "m"),
    commands.CancelAll(7, "m", "", "X"),
    commands.QueryAccount(7, "m", "u", 0),
    commands.ListInstrument(7, "m", INSTRUMENT),
    commands.SetPhase(7, "m", "X", None),
    commands.Transfer(7, "m", "u", "A", "1.5", False),
    commands.TakeSnapshot(7, "m"),
    commands.FeedStart(7, "m", INSTRUMENT, 20240102, 5, False, True),
    commands.FeedBatch(7, "m", "X", 20240102, 0, 1, 2, []),
    commands.Probe(7, "m", commands.AmendRow(7, "m", "1", "2", "")),
    commands.Adopt(7, "", True, True),
    commands.Delist(7, "m", "X"),
    commands.PlacePair(7, "m", LEG, LEG),
    commands.Replace(7, "m", "1", LEG),
    commands.StatelessPlace(7, "m", "u", "X", LEG, LEG),
    commands.StatelessCancel(7, "m", "u", "X", commands.OrderKey(0, "c"), "PENDING", LEG, True),
    commands.StatelessAmend(7, "m", "u", "X", commands.OrderKey(3), "1", "c"),
    commands.FindOrder(7, "m", "u", "X", commands.OrderKey(3, "c")),
    commands.CheckOrder(7, "m", "u", "X", LEG),
    commands.DropCopy(7, "m", "u"),
    commands.QueryTicker(7, "m", "X"),
    commands.ImportCandles(7, "m", "X", [commands.PastCandle(60_000, "2", "4", "1", "3", "5")]),
    commands.QueryUsers(7, "m", "u", 5),
    commands.QueryHistory(
        7, "m", "fills", "u", "X", "1", 2, "", 3, 2**62 - 1, (4, 5), 6, True, True
    ),
]


def commands_of(clients):
    return st.one_of(
        st.builds(
            Place,
            *(clients, ids, ids, ids, ids, sides, numbers, optional_numbers),
            *(optional_ids, instructions),
        ),
        st.builds(Cancel, clients, ids, ids, optional_ids),
        st.builds(
            Amend, clients, ids, ids, numbers, optional_numbers, optional_ids, optional_numbers
        ),
        st.sampled_from(RARE),
    )


def addressed(report, client, msg_id, seq):
    return report.to(client, msg_id, seq)


any_report = st.builds(
    addressed,
    st.one_of(
        st.builds(reports.AcceptReport, ids, counts, optional_ids, st.booleans()),
        st.builds(reports.StatusReport, ids, st.just("FILLED"), scaled, counts, scaled),
        st.builds(
            reports.FillReport,
            *(counts, ids, ids, scaled, scaled, sides, st.booleans(), scaled, ids, counts, ids),
        ),
        st.builds(reports.CancelReport, st.booleans(), ids, scaled, st.just("EXPIRED")),
        st.builds(
            reports.AmendReport, ids, optional_scaled, scaled, st.booleans(), optional_scaled
        ),
        st.builds(reports.Done, counts),
        st.builds(
            reports.MessageReport,
            st.just("MATCH_ACK"),
            st.fixed_dictionaries({"orderId": ids, "code": st.just("UNKNOWN_SYMBOL")}),
        ),
    ),
    *(counts, ids, counts),
)


def written(write, is_direct):
    frames = FrameWriter(Stamp("run"), is_direct)
    write(frames)
    return frames.take()


def test_a_usual_request_is_read_as_any_other_would_be():
    variants = [PLAIN | {name: value} for name, values in CHANGES.items() for value in values]
    variants += [{key: PLAIN[key] for key in PLAIN if key != name} for name in PLAIN]
    taken = 0
    for msg_type in TYPES:
        usual = encode(msg_type, PLAIN)[4:]
        bodies = [encode(msg_type, data)[4:] for data in variants]
        for at, body in enumerate(bodies):
            # Its neighbours have other values for the same field.
            for earlier in ([body], [usual], bodies[max(at - 8, 0) : at], bodies[at + 1 : at + 9]):
                if (found := read_fast(body, *earlier)) is not None:
                    assert found == read_generally(body), (body, earlier)
                    taken += 1
    assert taken > 3 * len(variants)


@pytest.mark.parametrize("separators", [(",", ":"), (", ", ": ")])
def test_the_fast_decoder_takes_what_common_libraries_write(separators):
    def body(msg_id, **changes):
        data = json.dumps(dict(reversed(PLAIN.items())) | changes, separators=separators)
        envelope = {"data": data, "timestamp": 1, "msgId": msg_id, "msgType": "MATCH_ORDER"}
        return json.dumps(envelope, separators=separators).encode()

    later = body("m2", price=2.5, side="SELL", orderId="22", timeInForce="IOC")
    earlier = [body("m", price=10, timeInForce=each) for each in ("GTC", "IOC", "FOK")]
    terms = commands.Instructions(time_in_force="IOC")
    expected = Place(1, "m2", "22", "u", "BTCUSDT", "SELL", "1", "2.5", "", terms)
    assert (read_fast(later), read_fast(later, *earlier)) == (None, expected)


@pytest.mark.parametrize("prices", list(itertools.permutations(["1.5", 7, None])))
@pytest.mark.parametrize("padding", range(24))
def test_no_layout_hides_another(prices, padding):
    fields = [PLAIN | {"k" * (padding + 1): None, "x": each, "price": each} for each in prices]
    bodies = [encode("MATCH_ORDER", each)[4:] for each in fields]
    assert [read_fast(each, *bodies) for each in bodies] == list(map(read_generally, bodies))


def test_a_sender_with_no_usual_layout_is_seldom_studied_and_little_is_kept():
    unique = [encode("MATCH_ORDER", {f"k{n}": 1} | PLAIN)[4:] for n in range(64 * 50)]
    usual = encode("CANCEL_ORDER", {"orderId": "1"})[4:]
    assert read_fast(unique[0], *unique) is None
    assert read_fast(usual, *unique, *[usual] * 63) is None
    assert read_fast(usual, *unique, *[usual] * 64) == read_generally(usual)


def test_stop_orders_do_not_crowd_out_the_usual_layout():
    stops = [{"stopPrice": n} | PLAIN | {"orderType": "STOP_LIMIT"} for n in range(1, 100)]
    usual, *others = [encode("MATCH_ORDER", data)[4:] for data in [PLAIN, *stops]]
    assert read_fast(usual, usual, *others) == read_generally(usual)


@settings(max_examples=1_500)
@given(
    st.sampled_from(TYPES),
    st.integers(0, 250),
    st.integers(0, 12),
    st.lists(
        st.sampled_from(
            [*'"\\,:{} 0.1e-x\x00\x7fé', '\\"', "null", '\\"price\\":', '"msgId":"n",', '"data":']
        ),
        max_size=3,
    ),
)
def test_a_damaged_request_is_never_read_differently(msg_type, at, dropped, pieces):
    valid = encode(msg_type, PLAIN | {"quantity": 10, "note": None})[4:]
    body = valid[:at] + "".join(pieces).encode() + valid[at + dropped :]
    for later, earlier in itertools.product([valid, body], repeat=2):
        assert read_fast(later, earlier) in (None, read_generally(later))


@given(st.lists(any_report, max_size=5), st.sampled_from([MATCHER, GATEWAY]))
def test_a_report_is_written_as_its_dict_would_be(some, dialect):
    def write(frames):
        for report in some:
            dialect.write(frames, report)

    assert written(write, True) == written(write, False)


@given(st.lists(any_report, max_size=4), st.lists(any_report, max_size=2), st.booleans())
def test_reports_cross_the_link_unchanged(numbered, answers, is_direct):
    def seen(report):
        fields = report_fields.fields_of(report)
        return type(report), report.msg_type, report.client, report.msg_id, report.seq, fields

    data = written(lambda to: link_replies.write(to, Replies(9, numbered, answers)), True)
    reader = RepliesReader(is_direct)
    for _ in range(2):  # the second time it knows their layouts
        (found,) = reader.read(frames_of(data), 9)
        assert list(map(seen, found.reports)) == list(map(seen, numbered))
        assert list(map(seen, found.answers)) == list(map(seen, answers))


def test_a_long_batch_can_be_read_from_the_link_a_chunk_at_a_time():
    sent = [Cancel(7, "", str(number)) for number in range(2 * CHUNK + 1)]
    submission = Submission(3, [Requests(7, sent, None, 1)])
    frames = frames_of(written(lambda to: link_requests.write(to, submission), True))
    reader = SubmissionReader()
    parts = [reader.read(frames, CHUNK) for _ in range(3)]
    found = [[each.order_id for each in part.requests[0].commands] for part in parts]
    assert list(map(len, found)) == [CHUNK, CHUNK, 1]
    assert list(itertools.chain(*found)) == [each.order_id for each in sent]
    assert [part.received for part in parts] == [0, 0, 3]


@given(st.lists(commands_of(st.just(7)), min_size=1, max_size=5), st.booleans())
def test_commands_cross_the_link_unchanged(some, is_direct):
    def write(frames):
        link_requests.write(frames, Submission(3, [Requests(7, some, None, 1)], True))

    assert written(write, True) == written(write, False)
    reader = SubmissionReader(is_direct)
    for _ in range(2):  # the second time it knows their layouts
        found = reader.read(frames_of(written(write, True)))
        assert (found.received, found.wants_reply) == (3, True)
        assert [without_new_ids(each.commands, some) for each in found.requests] == [some]


def test_every_kind_of_command_crosses_the_link():
    assert {type(each) for each in RARE} == set(commands.RareCommand.__args__)
    submission = Submission(0, [Requests(7, RARE, RARE[0], 1)])
    data = written(lambda to: link_requests.write(to, submission), True)
    (found,) = SubmissionReader().read(frames_of(data)).requests
    assert without_new_ids([found.reader, *found.commands], RARE[:1] + RARE) == RARE[:1] + RARE


def without_new_ids(found, sent):
    """Every frame has a msgId, so the link makes one for a command that has none."""
    return [
        each if original.msg_id else msgspec.structs.replace(each, msg_id="")
        for each, original in zip(found, sent, strict=True)
    ]


@given(st.lists(commands_of(st.integers(0, 2**8) | st.integers(0, 2**17) | counts), max_size=5))
def test_packed_commands_read_back_as_their_rows(some):
    rows = msgspec.msgpack.decode(pack(some), type=list[commands.CommandRow])
    assert list(map(from_row, rows)) == some


def test_a_feed_batch_is_read_as_any_request_would_be():
    actions = [st.from_type(kind) for kind in feed.FeedAction.__args__]

    @given(st.lists(st.one_of(actions), max_size=3))
    def check(some):
        fields = {"symbol": "X", "date": 1, "position": 0, "digest": 0, "clock": 0, "steps": some}
        text = msgspec.json.encode(fields).decode()
        if (found := feed_batches.read(1, "m", text)) is not None:
            taken.append(found)
            assert found == feed_requests.batch(1, "m", json.loads(text))

    taken = []
    check()
    assert any(each.actions for each in taken)


def test_a_scan_stops_at_the_first_byte_that_is_not_plain():
    for char, at, filler in itertools.product(range(256), range(10), b" !#[]~"):
        is_plain = 32 <= char < 127 and chr(char) not in '"\\'
        text = bytes([filler] * at + [char, filler, 0xFF]) + bytes(8)
        assert scanner.plain_end(text, 0) == at + 2 * is_plain
        for after in (0, 1, 2, 9):
            assert scanner.is_plain(bytes([filler] * at + [char] + [filler] * after)) == is_plain


def test_a_scan_stops_at_the_first_byte_that_is_no_digit():
    for char, at, filler in itertools.product(range(256), range(10), b"09"):
        text = bytes([filler] * at + [char, filler, 0xFF]) + bytes(8)
        assert scanner.digits_end(text, 0) == at + 2 * (char in b"0123456789")


@given(st.text("0123456789", max_size=18), st.binary(min_size=8, max_size=8))
def test_digits_are_read_as_int_reads_them(digits, before):
    text = before + digits.encode() + bytes(24)
    assert scanner.value_of(text, 8, 8 + len(digits)) == int(digits or "0")


@given(st.lists(st.text("ab", max_size=18)))
def test_recurring_text_is_never_taken_for_another(texts):
    for text in texts * 2:
        assert scanner.known_text(text.encode() + b"b" * 24, 0, len(text)) == text
