"""QuickFIX's acceptance scripts, which are not part of the project."""

import re

from tests.fix.scripts import InMemory, OverTcp, play
from tests.support.data import real
from tests.support.exchange import Exchange, free_port

_ECHOES = re.compile(r"(?m)^E.*\x0135=[Dd]\x01")
_WAITS = ("4a_", "6_")


def scripts():
    found = {path.name: path.read_text() for path in sorted(real("fix44").glob("*.def"))}
    assert len(found) >= 49
    return found


def test_every_script_passes_with_an_echo_behind_the_session_layer(subtests, tmp_path):
    for name, script in scripts().items():
        with subtests.test(name):
            exchange = InMemory(tmp_path / name)
            play(script, exchange)
            exchange.party.store.close()


def test_those_that_need_no_echo_and_no_clock_pass_against_the_real_exchange(tmp_path):
    port = free_port()
    chosen = [s for n, s in scripts().items() if not (n.startswith(_WAITS) or _ECHOES.search(s))]
    assert len(chosen) >= 33
    with Exchange(tmp_path) as exchange:
        exchange.configure(f"""
            [fix]
            listen = "127.0.0.1:{port}"
            comp_id = "ISLD"
            [[fix.session]]
            comp_id = "TW44"
            reset_on_logon = true
        """).start("up")
        for script in chosen:
            play(script, OverTcp(port))
        assert " ERROR " not in exchange.log("up")
