import pytest

from crossbook.testing import Exchange
from tests.support.fix import FixClient

SESSIONS = [
    {"comp_id": "ALICE", "user": "alice"},
    {"comp_id": "BOB", "user": "bob"},
    {"comp_id": "CAREFUL", "cancel_on_disconnect": True, "self_trade": "CANCEL_TAKER"},
    {"comp_id": "FRESH", "reset_on_logon": True},
]


@pytest.fixture(scope="package")
def running():
    with Exchange(settings={"fix": {"session": SESSIONS}}) as exchange:
        yield exchange


@pytest.fixture
def exchange(running):
    running.reset()
    yield running
    assert "Traceback" not in running.log()


@pytest.fixture
def clients():
    """Makes clients, which are closed afterwards."""
    made = []

    def make(*arguments, **options):
        made.append(FixClient(*arguments, **options))
        return made[-1]

    yield make
    for client in made:
        client.close()


@pytest.fixture
def log_on(exchange, clients):
    def log_on(comp_id):
        client = clients(exchange.fix_address, comp_id)
        client.log_on().has("35=A")
        return client

    return log_on


@pytest.fixture
def alice(log_on):
    return log_on("ALICE")


@pytest.fixture
def native(exchange):
    with exchange.client("native") as client:
        yield client
