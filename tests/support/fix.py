"""A FIX client that shares no code with the gateway, and checks the frame of all that it reads."""

import datetime as dt
import re
import socket
import time

SOH = "\x01"
_HEAD = re.compile(rb"8=FIX\.4\.4\x019=(\d+)\x01")


def stamp(seconds=None):
    moment = dt.datetime.fromtimestamp(time.time() if seconds is None else seconds, dt.UTC)
    return moment.strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


def framed(body):
    """From MsgType on, with | for SOH."""
    return sealed(body.replace("|", SOH).encode())


def sealed(data):
    data = b"8=FIX.4.4\x019=%d\x01%b" % (len(data), data)
    return data + b"10=%03d\x01" % (sum(data) % 256)


class Fields(dict):
    """By tag. Of a tag that repeats it has the last, and `pairs` has them all."""

    def __init__(self, text):
        split = (each.partition("=") for each in text.replace("|", SOH).split(SOH) if each)
        self.pairs = [(int(tag), value) for tag, _, value in split]
        super().__init__(self.pairs)

    def has(self, text):
        """Asserts these fields, of which one with no value must be absent."""
        wanted = Fields(text)
        assert {tag: self.get(tag, "") for tag in wanted} == wanted, self.pairs
        return self

    def entries(self, first_tag):
        starts = [at for at, (tag, _) in enumerate(self.pairs) if tag == first_tag]
        ends = [*starts[1:], len(self.pairs)]
        return [dict(self.pairs[at:end]) for at, end in zip(starts, ends, strict=False)]


def take_message(buffer):
    """Removes the first from a bytearray. None if it is not whole."""
    head = _HEAD.match(buffer)
    assert head or len(buffer) < 20, bytes(buffer[:80])
    if not head or len(buffer) < (end := head.end() + int(head[1])) + 7:
        return None
    assert buffer[end : end + 7] == b"10=%03d\x01" % (sum(buffer[:end]) % 256)
    message = Fields(buffer[head.end() : end].decode(errors="replace").replace("|", "¦"))
    del buffer[: end + 7]
    return message


def order(cl_ord_id, side=1, quantity=1, price=100, more="", symbol="BTCUSDT"):
    """A limit order, unless `more` has an OrdType."""
    kind = "" if "40=" in more else "40=2|"
    sizes = "".join(f"{tag}={each}|" for tag, each in ((38, quantity), (44, price)) if each)
    return f"11={cl_ord_id}|55={symbol}|54={side}|60={stamp()}|{kind}{sizes}{more}"


def cancel(cl_ord_id, original, side=1, symbol="BTCUSDT"):
    return f"11={cl_ord_id}|41={original}|55={symbol}|54={side}|60={stamp()}"


def replace(cl_ord_id, original, *terms, **more):
    return f"41={original}|{order(cl_ord_id, *terms, **more)}"


class FixClient:
    def __init__(self, address, comp_id="ALICE", tls=None):
        host, _, port = address.rpartition(":")
        self.address, self.comp_id, self.tls = (host, int(port)), comp_id, tls
        self.next_out = 1
        self.socket = None

    def connect(self):
        self.close()
        self.buffer = bytearray()
        self.socket = socket.create_connection(self.address, 20)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self.tls:
            self.socket = self.tls.wrap_socket(self.socket, server_hostname="localhost")
        return self

    def log_on(self, more="", interval=30):
        """Gives the answer."""
        self.connect().send("A", f"98=0|108={interval}|{more}")
        return self.receive()

    def log_out(self):
        """Gives what came before the answer."""
        self.send("5")
        *earlier, answer = self.until_closed()
        answer.has("35=5")
        return earlier

    def encode(self, msg_type, body="", seq=None):
        if seq is None:
            seq, self.next_out = self.next_out, self.next_out + 1
        header = f"35={msg_type}|34={seq}|49={self.comp_id}|56=CROSSBOOK|52={stamp()}|"
        return framed(header + (body.rstrip("|") + "|" if body else ""))

    def send(self, msg_type, body="", seq=None):
        self.socket.sendall(self.encode(msg_type, body, seq))

    def ask(self, msg_type, body=""):
        self.send(msg_type, body)
        return self.receive()

    def receive(self):
        """None once the connection has closed."""
        while (message := take_message(self.buffer)) is None:
            try:
                data = self.socket.recv(1 << 18)
            except ConnectionError:
                return None
            if not data:
                return None
            self.buffer += data
        return message

    def drain(self):
        """All that comes before the answer to a TestRequest."""
        self.send("1", "112=drain")
        messages = []
        while (message := self.receive()).get(112) != "drain":
            messages.append(message)
        return messages

    def until_closed(self):
        return list(iter(self.receive, None))

    def close(self):
        if self.socket:
            self.socket.close()
