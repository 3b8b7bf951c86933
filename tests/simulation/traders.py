"""Simulated clients: the SDK's own session, and an order service that never logs on."""

from decimal import Decimal

from crossbook.sdk.session import Request, Session
from tests.support import raw


class Trader:
    def __init__(self, world, name):
        self.world = world
        self.name = name
        self.users = [name, f"{name}'s client"][: world.random.randint(1, 2)]
        self.orders = {}  # id: quantity
        self.uncancelled = []
        self.unamended = []
        self.pairs = []  # of order ids
        self.replacing = {}  # new id: old id
        self.answers = []  # (request type, order id, refusal code or None)
        self.fills = []  # (order id, trade id, quantity)
        self.handler = None
        self.connections = 0

    def trade(self):
        random = self.world.random
        if random.random() < 0.15:
            return self.request("QUERY_BOOK", {"symbol": "BTCUSDT"})
        if random.random() < 0.02:
            return self.request("CANCEL_ALL", {"userId": self.name})
        if self.uncancelled and random.random() < 0.3:
            order_id = self.uncancelled.pop(random.randrange(len(self.uncancelled)))
            return self.request("CANCEL_REQUEST", {"orderId": order_id})
        if self.unamended and random.random() < 0.2:
            amend = {"orderId": self.unamended.pop(), "price": random.randint(98, 102)}
            return self.request("AMEND_REQUEST", amend)
        order = self.new_order()
        if order.get("price") and random.random() < 0.1:
            return self.request("PAIR_REQUEST", {"first": order, "second": self.other_leg(order)})
        if len(self.uncancelled) > 1 and random.random() < 0.1:
            old = self.uncancelled.pop(random.randrange(len(self.uncancelled) - 1))
            self.replacing[order["orderId"]] = old
            return self.request("REPLACE_REQUEST", order | {"cancelOrderId": old})
        return self.request("ORDER_REQUEST", order)

    def new_order(self):
        random = self.world.random
        order_id, quantity = f"{self.name}-{len(self.orders)}", random.randint(1, 9)
        price = None if random.random() < 0.1 else random.randint(98, 102)
        self.orders[order_id] = quantity
        self.uncancelled.append(order_id)
        self.unamended.append(order_id)
        side = random.choice(["BUY", "SELL"])
        order = raw.order(order_id, side, quantity, price, random.choice(self.users))
        if price and random.random() < 0.1:
            order |= self.trigger()
        elif not price and random.random() < 0.5:
            order |= {"quantity": None, "quoteQuantity": 98 * quantity}
        return order

    def other_leg(self, first):
        shared = {name: first[name] for name in ("userId", "side", "price")}
        second = self.new_order() | shared | self.trigger() | {"quoteQuantity": None}
        second["quantity"] = self.orders[second["orderId"]]
        self.pairs.append((first["orderId"], second["orderId"]))
        return second

    def trigger(self):
        random = self.world.random
        kind = random.choice(["STOP_LIMIT", "TAKE_PROFIT_LIMIT"])
        delta = random.choice([None, 100])
        return {"orderType": kind, "stopPrice": random.randint(98, 102), "trailingDelta": delta}

    def pump(self):
        """Moves some bytes each way."""
        gateway, random = self.world.gateway, self.world.random
        if self.handler and self.multiplexer is not gateway.multiplexer:
            self.disconnect()
        if not self.handler:
            self.multiplexer, self.handler = gateway.multiplexer, gateway.open(self.name)
            self.connections += 1
            self.outgoing, self.incoming = bytearray(), bytearray()
            self.on_connect()
        count = random.choice([len(self.outgoing), random.randint(0, len(self.outgoing))])
        self.handler.frames.add(bytes(self.outgoing[:count]))
        del self.outgoing[:count]
        self.multiplexer.read(self.handler, self.world.now_s)
        self.incoming += self.handler.take_output()
        try:
            for message in raw.take_messages(self.incoming):
                self.on_message(message)
        except ConnectionError:
            self.disconnect()

    def disconnect(self):
        if self.handler:
            self.multiplexer.close(self.handler, self.world.now_s)
            self.handler = None
            self.on_disconnect()

    def send(self, msg_type, msg_id, data):
        self.outgoing += raw.encode(msg_type, data, msg_id)


class LoggedOn(Trader):
    def __init__(self, world, name):
        super().__init__(world, name)
        self.session = Session(name, None, None, False)
        self.asked = 0
        self.seqs = []

    def request(self, msg_type, data):
        def done():
            subject = data.get("first", data).get("orderId", request.msg_id)
            self.answers.append((msg_type, subject, request.error and request.error.code))

        request = Request(msg_type, data, done)
        self.asked += 1
        if not self.session.failure:
            self.session.submit(request)

    def on_connect(self):
        self.session.connected(self.send)

    def on_disconnect(self):
        self.session.disconnected()

    def on_message(self, message):
        if "seq" in message:
            self.seqs.append(message["seq"])
        self.session.receive(message.type, message.id, message)
        while self.session.unread:
            report = self.session.unread.popleft()
            if hasattr(report, "trade_id"):
                self.fills.append((report.order_id, report.trade_id, report.quantity))
        if self.world.random.random() < 0.2:
            self.session.acknowledge()


class OrderService(Trader):
    def __init__(self, world, name):
        super().__init__(world, name)
        self.asked = 0
        self.replaces = set()  # msgIds, which come on the cancel before they come on the answer
        self.freed = []  # the orders whose funds it released

    def request(self, msg_type, data):
        if self.handler:
            self.asked += 1
            self.unanswered.append(f"ask {self.asked}")
            self.send(msg_type, self.unanswered[-1], data)
            if msg_type == "PAIR_REQUEST":
                self.unanswered.append(self.unanswered[-1])
            elif msg_type == "REPLACE_REQUEST":
                self.replaces.add(self.unanswered[-1])

    def on_connect(self):
        self.unanswered = []

    on_disconnect = on_connect

    def on_message(self, message):
        if message.type == "LOGOUT":
            raise ConnectionError
        if message.id.startswith("ask "):
            in_turn = message.id == self.unanswered[0] or message.get("code") == "UNAVAILABLE"
            assert in_turn, "an answer came out of turn"
            if not (message.id in self.replaces and message.type == "CANCEL_RESPONSE"):
                self.unanswered.remove(message.id)
        if message.type == "TRADE_NOTIFY":
            quantity = Decimal(message["quantity"])
            self.fills.append((message["orderId"], message["tradeId"], quantity))
        elif message.type == "ORDER_RESPONSE":
            self.answers.append(("ORDER_REQUEST", message["orderId"], message.get("code")))
        elif message.type == "CANCEL_RESPONSE" and message["success"]:
            self.freed.append(message["orderId"])
