import os
import signal

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# A shell's background job ignores SIGINT, and so would the processes that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
pytest.register_assert_rewrite("tests.support", "tests.simulation")


@pytest.fixture(autouse=True)
def no_outside_settings(monkeypatch, tmp_path):
    """A developer's own crossbook.toml and variables must not reach a test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / ".cache"))
    for name in list(os.environ):
        if name.startswith("CROSSBOOK_") and name != "CROSSBOOK_INTERPRETED":
            monkeypatch.delenv(name)


@pytest.fixture
def no_history(no_outside_settings, monkeypatch):
    """A snapshot then prunes at once, and no second process has to start, or replay a long day."""
    monkeypatch.setenv("CROSSBOOK_HISTORY__ENABLED", "false")
