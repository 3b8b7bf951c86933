import re
import shutil
import subprocess

import pytest

from tests.support.data import ROOT, skip_unless_ci


@pytest.fixture(scope="module")
def classes(tmp_path_factory):
    if not shutil.which("javac"):
        skip_unless_ci("a JDK is not installed")
    folder = tmp_path_factory.mktemp("classes")
    strict = ["--release", "17", "-Xlint:all", "-Werror"]
    sources = (ROOT / "examples/java").glob("*.java")
    subprocess.run(["javac", *strict, "-d", folder, *sources], check=True)
    return folder


@pytest.fixture
def service(classes, crossbook_exchange):
    command = ["java", "-cp", classes, "OrderService", "127.0.0.1", str(crossbook_exchange.port)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, encoding="utf-8", **pipes) as process:
        yield process
        process.kill()


def test_it_trades_for_several_users_on_one_connection(service):
    commands = """
        sell a1 alice BTCUSDT 0.5 50000
        buy b1 bob BTCUSDT 0.2 50000
        buy 单"\\1 carol BTCUSDT 1
        sell a2 alice BTCUSDT 1 60000
        cancel a2
        cancel a1
        buy b2 bob BTCUSDT 1 0.001
        nonsense
    """
    printed, complaints = service.communicate(commands, timeout=60)
    assert [line.partition(":")[0] for line in printed.splitlines()] == [
        "a1 accepted",
        "b1 accepted",
        "b1 filled 0.2 at 50000.00, 0.2 in all",
        "a1 filled 0.2 at 50000.00, 0.2 in all",
        '单"\\1 accepted',
        '单"\\1 filled 0.3 at 50000.00, 0.3 in all',
        "a1 filled 0.3 at 50000.00, 0.5 in all",
        '单"\\1 cancelled, freeing 0.7',
        "a2 accepted",
        "a2 cancelled, freeing 1",
        "a1 not cancelled, ORDER_FINISHED",
        "b2 refused, INVALID_PRICE",
    ]
    assert complaints.count("expected buy|sell") == 1
    assert service.returncode == 0


def test_it_hears_of_a_later_fill_and_of_a_gateway_that_has_gone(service, crossbook_exchange):
    print("sell a1 alice BTCUSDT 1 50000", file=service.stdin, flush=True)
    assert service.stdout.readline() == "a1 accepted\n"
    crossbook_exchange.client("bob").order("BTCUSDT", "BUY", "0.4")
    assert service.stdout.readline() == "a1 filled 0.4 at 50000.00, 0.4 in all\n"
    crossbook_exchange.drop_connections()
    assert service.wait(60) == 1
    assert "closed the connection" in service.stderr.read()


def test_the_guides_example(classes, crossbook_exchange):
    guide = (ROOT / "docs/testing.md").read_text()
    (example,) = re.findall(r"```py\n(def test_the_java.*?)```", guide, re.DOTALL)
    names = {"subprocess": subprocess}
    exec(example.replace("build/java", str(classes)), names)
    names["test_the_java_service_hears_of_its_fill"](crossbook_exchange)
    assert crossbook_exchange.client("alice").account().positions["BTCUSDT"].bought == 2
