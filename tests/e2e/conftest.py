import pytest

from tests.support.exchange import Exchange


@pytest.fixture
def idle(tmp_path):
    """An exchange that is configured and not yet started."""
    with Exchange(tmp_path) as exchange:
        yield exchange


@pytest.fixture
def exchange(idle):
    return idle.start()
