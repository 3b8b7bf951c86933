import datetime as dt
import xml.etree.ElementTree as ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.fronts.fix.wire import layouts, msg_types, tags, validation, values
from gateway.fronts.fix.wire.message import GARBLED
from gateway.fronts.fix.wire.reader import Reader
from gateway.fronts.fix.wire.writing import checksum, field, frame
from protocol.errors import RefusalError
from tests.support.data import real
from tests.support.fix import framed, order, stamp

HEADER = f"34=2|49=A|56=B|52={stamp()}|"


def read(*pieces):
    reader, messages = Reader(), []
    for piece in pieces:
        reader.add(piece)
        messages += iter(reader.take, None)
    return [each for each in messages if each is not GARBLED]


@given(
    st.lists(st.binary(max_size=300), min_size=1, max_size=4),
    st.binary(max_size=20).filter(lambda junk: b"8=" not in junk),
    st.integers(1, 200),
)
def test_any_data_is_read_back_however_it_is_split(payloads, junk, size):
    texts = [each.decode("latin-1") for each in payloads]
    data = b"".join(junk + frame(f"35=5\x01354={len(t)}\x01355={t}\x01") for t in texts)
    pieces = [data[at : at + size] for at in range(0, len(data), size)]
    assert [each.values for each in read(*pieces)] == [["5", str(len(t)), t] for t in texts]


@given(st.binary(max_size=1_000) | st.sampled_from([b"\xff" * 5_000, b"\xff" * 512, b"\x7f" * 512]))
def test_the_checksum_is_the_sum_of_the_bytes(data):
    assert checksum(data) == sum(data) % 256


@given(st.text())
def test_text_from_outside_stays_one_field(text):
    (message,) = read(frame("35=5\x01" + field(58, values.to_wire(f"x{text}\x0139=2"))))
    assert message.tags == [35, 58]


@given(st.datetimes(dt.datetime(1970, 1, 1), dt.datetime(9999, 1, 1), timezones=st.just(dt.UTC)))
def test_times_agree_with_the_standard_library(moment):
    ms = (moment - dt.datetime.fromtimestamp(0, dt.UTC)) // dt.timedelta(milliseconds=1)
    text = moment.strftime("%Y%m%d-%H:%M:%S.%f")
    assert (values.time_ms(text), values.time_text(ms)) == (ms, text[:-3])


def test_a_body_length_may_be_padded():
    data = b"8=FIX.4.4\x019=0000005\x0135=0\x01"
    assert read(data + b"10=%03d\x01" % (sum(data) % 256))[0].msg_type == "0"


@pytest.mark.parametrize(
    "garbled",
    [
        framed("34=2|35=0|"),
        framed("35=0|=x|"),
        framed("35=0|34|"),
        framed("35=0|354=9|355=short|"),
        framed("35=0|354=x|355=|"),
        framed(""),
        b"35=0\x01" + framed("34=2|"),
        b"8=FIX.4.4\x0135=0\x019=5\x0110=000\x01",
        b"8=FIX.4.4\x019=-5\x0135=0\x0110=000\x01",
        b"8=FIX" + b"4" * 100,
    ],
)
def test_the_message_after_a_garbled_one_is_read(garbled):
    assert [each.msg_type for each in read(garbled + framed("35=1|"))] == ["1"]


def test_a_message_with_no_end_is_not_kept_for_ever():
    with pytest.raises(RefusalError, match="no CheckSum"):
        read(b"8=FIX.4.4\x019=5\x01", *[b"x" * 100_000] * 11)


@pytest.mark.parametrize(
    ("more", "reason", "tag"),
    [
        ("100=X|22=8|48=X|453=2|448=a|452=1|802=1|523=x|448=b|452=3|", None, None),
        ("54=2|", 13, 54),
        ("58=|", 4, 58),
        ("150=0|", 2, 150),
        ("9999=x|", 0, 9999),
        ("99=1e3|", 6, 99),
        ("99=" + "1" * 65 + "|", 6, 99),
        ("126=20270230-00:00:00|", 6, 126),
        ("126=20270228-24:00:00|", 6, 126),
        ("432=2027-1-1|", 6, 432),
        ("18=6 ?|", 5, 18),
        ("453=1|452=1|448=a|", 15, 453),
        ("93=1|89=x|58=late|", 14, 58),
    ],
)
def test_a_fault_has_its_reason_and_its_tag(more, reason, tag):
    fault = validation.check(*read(framed(f"35=D|{HEADER}{order('a')}{more}")))
    assert (fault and fault.reason, fault and fault.tag) == (reason, tag)


def test_the_tables_agree_with_the_standard():
    root = ElementTree.parse(real("fix44/FIX44.xml")).getroot()
    fields = {each.get("name"): each for each in root.find("fields")}
    numbers = {name.upper(): int(each.get("number")) for name, each in fields.items()}
    components = {each.get("name"): each for each in root.find("components")}
    for name in filter(str.isupper, vars(tags)):
        assert getattr(tags, name) == numbers[name.replace("_", "")], name

    def tags_in(part):
        for each in part:
            if each.tag != "component":
                yield numbers[each.get("name").upper()]
            yield from tags_in(components[each.get("name")] if each.tag == "component" else each)

    choices = {int(f.get("number")): {each.get("enum") for each in f} for f in fields.values()}
    for message in root.find("messages"):
        assert msg_types.is_valid(message.get("msgtype"))
        if layout := layouts.LAYOUTS.get(message.get("msgtype")):
            standard = {*tags_in(root.find("header")), *tags_in(message)} - {8, 9}
            assert set(layout.required) <= standard
            for tag in standard:
                own = layout.rules[tag].choices
                assert own is None or own == choices[tag] or (tag == 167 and own < choices[tag])
    assert not any(map(msg_types.is_valid, ["I", "O", "BI", "aa", "*"]))
