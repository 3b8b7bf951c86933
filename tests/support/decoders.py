"""The two ways to read an order, a cancel or an amend. Each gives None for what it leaves."""

from protocol.errors import RefusalError
from protocol.wire import envelope, requests
from protocol.wire.fast_decode import FastDecoder
from protocol.wire.framing import FrameReader
from tests.support.raw import encode, framed, order

_NEXT = encode("MATCH_ORDER", order("next", "BUY", "1", "2"))


def read_fast(body, *earlier):
    """After those `earlier`. Another frame follows it in the buffer, and must not be read into."""
    decoder, frames = FastDecoder(), FrameReader()
    for each in earlier:
        decoder.learn(each, read_generally(each))
    frames.add(framed(body) + _NEXT)
    assert frames.has_frame()
    return decoder.read(frames, 1)


def read_generally(body):
    try:
        msg_type, msg_id, data = envelope.decode(body)
        if msg_type in ("MATCH_ORDER", "CANCEL_ORDER", "AMEND_ORDER"):
            return requests.parse(msg_type, 1, msg_id, envelope.decode_data(data))
    except RefusalError:
        pass
    return None
