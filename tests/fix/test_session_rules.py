"""Rules of the session layer beyond the public scripts, in the same form."""

import re

import pytest

from gateway.fronts.fix import limits
from tests.fix.scripts import InMemory, play

LOGON = "I35=A|34=1|98=0|108=30|\nE35=A|34=1|98=0|108=30|\n"
ORDER = "11=a|40=1|54=1|60=<TIME>|"
RULES = {
    "a logon that is ahead is answered, and then the gap is asked for": """
        I35=A|34=4|98=0|108=30|
        E35=A|34=1|98=0|108=30|
        E35=2|34=2|7=1|16=0|
        I35=4|34=1|43=Y|123=Y|36=4|
        I35=1|34=5|112=x|
        E35=0|34=3|112=x|
    """,
    "a gap fill that is ahead waits its turn": f"""
        {LOGON}
        I35=4|34=3|123=Y|36=9|
        I35=1|34=9|112=x|
        E35=2|34=2|7=2|16=0|
        I35=0|34=2|
        E35=0|34=3|112=x|
    """,
    "a second gap behind the first is asked for": f"""
        {LOGON}
        I35=0|34=3|
        E35=2|34=2|7=2|16=0|
        I35=1|34=5|112=x|
        I35=0|34=2|
        E35=2|34=3|7=4|16=0|
        I35=0|34=4|
        E35=0|34=4|112=x|
    """,
    "a gap fill passes what was held": f"""
        {LOGON}
        I35=1|34=3|112=passed|
        E35=2|34=2|7=2|16=0|
        I35=4|34=2|123=Y|36=4|
        I35=1|34=4|112=x|
        E35=0|34=3|112=x|
    """,
    "an ignored resend request is made again": f"""
        {LOGON}
        I35=0|34=3|
        E35=2|34=2|7=2|16=0|
        E35=0|34=3|
        I35=0|34=4|
        E35=2|34=4|7=2|16=0|
    """,
    "a resend request that is ahead is served before ours is made": f"""
        {LOGON}
        I35=2|34=3|7=1|16=0|
        E35=4|34=1|43=Y|122=t|123=Y|36=2|
        E35=2|34=2|7=2|16=0|
        I35=0|34=2|
        I35=1|34=4|112=x|
        E35=0|34=3|112=x|
    """,
    "a range must make sense, and one beyond the end is empty": f"""
        {LOGON}
        I35=2|34=2|7=5|16=2|
        E35=3|34=2|45=2|371=16|372=2|373=5|
        I35=2|34=3|7=9|16=0|
        I35=2|34=4|7=2|16=999999|
        E35=3|34=2|43=Y|122=t|45=2|371=16|372=2|373=5|
    """,
    "the sequence cannot be taken back": f"""
        {LOGON}
        I35=4|34=7|36=1|
        E35=3|34=2|45=7|372=4|373=5|
        I35=4|34=2|123=Y|36=2|
        E35=3|34=3|45=2|372=4|373=5|
        I35=1|34=3|112=x|
        E35=0|34=4|112=x|
    """,
    "a possible duplicate that is new runs, and only once": f"""
        {LOGON}
        I35=D|34=2|43=Y|122=<TIME>|{ORDER}
        E35=D|34=2|{ORDER}
        I35=D|34=2|43=Y|122=<TIME>|{ORDER}
        I35=1|34=3|112=x|
        E35=0|34=3|112=x|
    """,
    "a reset in mid-session forgets what was sent": f"""
        {LOGON}
        I35=D|34=2|{ORDER}
        E35=D|34=2|{ORDER}
        I35=A|34=1|98=0|108=30|141=Y|
        E35=A|34=1|98=0|108=30|141=Y|
        I35=1|34=2|112=x|
        E35=0|34=2|112=x|
        I35=2|34=3|7=1|16=0|
        E35=4|34=1|43=Y|122=t|123=Y|36=3|
    """,
    "an empty comp id is rejected without a logout": f"""
        {LOGON}
        I35=0|34=2|56=|
        E35=3|34=2|45=2|371=56|372=0|373=4|
        I35=1|34=3|112=x|
        E35=0|34=3|112=x|
    """,
}
ENDINGS = {
    "an old logon": "I35=A|34=1|52=20200101-00:00:00|98=0|108=30|",
    "encryption": "I35=A|34=1|98=1|108=30|\nE35=5|34=1|",
    "a negative interval": "I35=A|34=1|98=0|108=-1|\nE35=5|34=1|",
    "no interval": "I35=A|34=1|98=0|\nE35=5|34=1|",
    "expecting too much": "I35=A|34=1|98=0|108=30|789=2|\nE35=5|34=1|",
    "a second logon": f"{LOGON}I35=A|34=2|98=0|108=30|\nE35=5|34=2|",
    "no number": f"{LOGON}I35=0|34=x|\nE35=5|34=2|",
    "an order after our logout": f"""
        {LOGON}
        I35=0|34=2|49=WHO|
        E35=3|34=2|45=2|372=0|373=9|
        E35=5|34=3|
        I35=D|34=3|{ORDER}
    """,
}


def script(steps, ending):
    """With the header fields that a step leaves out."""

    def complete(found):
        ids = {"I": ("49=TW44", "56=ISLD"), "E": ("49=ISLD", "56=TW44")}[found[1]]
        missing = [each for each in (*ids, "52=<TIME>") if f"|{each[:3]}" not in found[0]]
        return "|".join([f"{found[1]}8=FIX.4.4", found[2], *missing, found[3]])

    steps = re.sub(r"([IE])(35=.)\|(.*)", complete, steps)
    return f"iCONNECT\n{steps}\n{ending}DISCONNECT"


@pytest.fixture
def exchange(tmp_path):
    exchange = InMemory(tmp_path)
    yield exchange
    exchange.party.store.close()


@pytest.mark.parametrize("name", RULES)
def test_rule(exchange, name):
    play(script(RULES[name], "i"), exchange)


@pytest.mark.parametrize("name", ENDINGS)
def test_the_connection_ends_after(exchange, name):
    play(script(ENDINGS[name], "e"), exchange)


def test_only_so_much_waits_behind_a_gap(exchange):
    count, filler = 8, "x" * (limits.EARLY_BYTES // 5)
    early = "".join(f"I35=0|34={3 + n}|112={filler}|\n" for n in range(count))
    rest = "E35=2|34=2|7=2|16=0|\nI35=0|34=2|\nI35=0|34=11|\nE35=2|34=3|7=7|16=0|"
    play(script(LOGON + early + rest, "i"), exchange)
    assert exchange.counts.early_dropped == 4
