"""Debian's QuickFIX as a client, set up as the manual says, and a flow of orders with an audit."""

import queue
import random
import re
import shutil
import subprocess
import threading
from collections import Counter
from decimal import Decimal
from pathlib import Path

from crossbook import BlockingClient
from tests.support.data import ROOT, real, skip_unless_ci
from tests.support.exchange import free_port
from tests.support.fix import Fields, cancel, order, replace

SYMBOLS = ("BTCUSDT", "ETHUSDT")


def build(folder):
    if not (shutil.which("g++") and Path("/usr/include/quickfix").is_dir()):
        skip_unless_ci("g++ or libquickfix-dev is not installed")
    source, program = Path(__file__).with_name("initiator.cpp"), Path(folder, "initiator")
    command = ["g++", "-std=c++14", "-w", source, "-o", program, "-lquickfix", "-lpthread"]
    subprocess.run(command, check=True)
    return program


def from_the_manual(language, port):
    found = re.search(f"```{language}\n(.*?)```", (ROOT / "docs/fix.md").read_text(), re.DOTALL)
    return found[1].replace("9878", str(port))


class Initiator:
    def __init__(self, program, folder):
        self.port = free_port()
        self.exchange_settings = from_the_manual("toml", self.port)
        self._program, self._folder = program, Path(folder)
        self._lines = queue.Queue()

    def __enter__(self):
        shutil.copy(real("fix44/FIX44.xml"), self._folder)
        (self._folder / "client.cfg").write_text(from_the_manual("ini", self.port))
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        self._process = subprocess.Popen([self._program, "client.cfg"], cwd=self._folder, **pipes)
        self._reader = threading.Thread(
            target=lambda: [*map(self._lines.put, self._process.stdout)]
        )
        self._reader.start()
        assert self._lines.get(timeout=30) == "logon\n"
        return self

    def __exit__(self, *exception):
        self._process.kill()
        self._reader.join()
        self._process.communicate()

    def send(self, msg_type, body):
        self._process.stdin.write(f"35={msg_type}|{body.rstrip('|')}|\n")

    def receive(self):
        while (line := self._lines.get(timeout=30)) == "logon\n":
            pass
        message = Fields(line.strip())
        assert message[35] != "3", line
        return message

    def ask(self, msg_type, body):
        self.send(msg_type, body)
        return self.receive()


class Flow:
    """Orders that trade with each other, replaces and cancels, each to be answered once."""

    def __init__(self, client, seed):
        self._client, self._chance = client, random.Random(seed)
        self._sent = 0
        self._placed = []  # ClOrdID, side and symbol
        self._answers, self._reports = Counter(), []

    def send(self, count):
        chance = self._chance
        for _ in range(count):
            self._sent += 1
            name, draw = f"r{self._sent}", chance.random()
            size = chance.randint(1, 9), chance.randint(98, 102)
            if draw < 0.7 or not self._placed:
                side, symbol = chance.choice((1, 2)), chance.choice(SYMBOLS)
                self._client.send("D", order(name, side, *size, "59=1", symbol))
                self._placed.append((name, side, symbol))
                continue
            original, side, symbol = self._placed.pop()
            if draw < 0.8:
                self._client.send("F", cancel(name, original, side, symbol))
            else:
                terms = "59=1" if draw < 0.95 else "59=1|111=1"
                self._client.send("G", replace(name, original, side, *size, terms, symbol))

    def await_answers(self, unanswered=0):
        while len(self._answers) < self._sent - unanswered:
            self._take(self._client.receive())

    def audit(self, address):
        """Gives how many fills there were."""
        self.await_answers()
        self._client.send("H", "11=end|54=1")
        while (message := self._client.receive())[11] != "end":
            self._take(message)
        assert set(self._answers.values()) == {1}
        assert len({each[17] for each in self._reports}) == len(self._reports)
        filled, last = Counter(), {}
        for each in self._reports:
            filled[each[37]] += Decimal(each.get(32, 0))
            last[each[37]] = each
        with BlockingClient(address, user="alice") as native:
            positions, open_orders = native.account().positions, native.open_orders()
        assert filled.total() == sum(each.bought + each.sold for each in positions.values()) > 0
        replaced = self._replaced()
        told = {
            order_id: (Decimal(each[151]), Decimal(each[44]), filled[order_id])
            for order_id, each in last.items()
            if each[39] in "01" and order_id not in replaced
        }
        assert told == {
            each.order_id: (each.quantity - each.filled_quantity, each.price, each.filled_quantity)
            for each in open_orders
        }
        return sum(each[150] == "F" for each in self._reports)

    def _replaced(self):
        """The OrderIDs that have given way to another."""
        by_name = {each[11]: each[37] for each in self._reports}
        changes = [each for each in self._reports if each[150] == "5"]
        return {by_name[each[41]] for each in changes if by_name[each[41]] != each[37]}

    def _take(self, message):
        assert message[35] in "89", message
        if message.get(150) != "F":
            self._answers[message[11]] += 1
        if message[35] == "8":
            self._reports.append(message)
