"""NATS loses or litters what it was given."""

import asyncio
import base64
import json
import shutil

import pytest

from crossbook import BlockingClient
from matcher.cluster import migration
from matcher.cluster.nats_client import NatsClient, UnavailableError
from matcher.cluster.replica import Replica
from matcher.cluster.snapshot_store import SnapshotStore
from matcher.history.replay import Replay
from matcher.settings import ClusterSettings, JournalSettings
from matcher.storage.disk import Folder
from tests.support.cluster import MATCHERS
from tests.support.exchange import wait_until
from tests.support.raw import encode, order


@pytest.fixture
def settings(cluster):
    return ClusterSettings(nats=tuple(cluster.nats.urls), name=cluster.stream.removesuffix("-0"))


@pytest.fixture
def nats_client(settings):
    made = NatsClient(settings)
    yield made
    made.close()


def bid(cluster, snapshot=False):
    """Gives how many are open."""
    with BlockingClient(cluster.address, user="u", timeout=90) as client:
        client.order("BTCUSDT", "BUY", 1, 1)
        if snapshot:
            client.admin.snapshot()
        return len(client.open_orders())


def stopped(cluster, name):
    assert cluster.processes.pop(name).wait(90) == 1
    return cluster.log(name).splitlines()[-1]


@pytest.mark.parametrize("survivor", MATCHERS)
def test_an_empty_store_stops_every_matcher_and_either_can_restore_it(cluster, survivor):
    assert bid(cluster.replicate("quorum_wait_s = 60").start_all()) == 1
    # The standby's lag is also 0 while it has not looked since the bid.
    last_seq = cluster.nats.stream(cluster.stream)["state"]["last_seq"]
    noted = cluster.folder / MATCHERS[1] / "on-stream"
    wait_until(lambda: noted.exists() and json.loads(noted.read_text())["seq"] >= last_seq)
    cluster.nats.wipe()
    cluster.nats.start()
    for name in MATCHERS:
        assert f"crossbook journal {cluster.folder / name}/rescue --to" in stopped(cluster, name)
    cluster.spawn_matcher(survivor)
    assert "has vanished" in stopped(cluster, survivor)
    cluster.rename()
    moved = cluster.run("journal", cluster.folder / survivor / "rescue", "--to-stream")
    assert moved.returncode == 0, moved.stderr
    cluster.start_matcher(MATCHERS[0])
    assert bid(cluster) == 2


def test_a_stream_that_another_matcher_has_begun_afresh_is_not_spliced(cluster, nats_client):
    first, second = MATCHERS
    bid(cluster.start_matcher(first).start("gateway"))
    cluster.kill(first)
    nats_client.call(lambda js: js.delete_stream(cluster.stream), 10)
    cluster.start_matcher(second).leader()
    cluster.spawn_matcher(first)
    assert "has been replaced" in stopped(cluster, first)


def test_a_store_that_goes_back_stops_the_matcher(cluster, tmp_path):
    nats, name = cluster.nats, MATCHERS[0]
    cluster.replicate("quorum_wait_s = 60").start_matcher(name).start("gateway")
    bid(cluster)
    nats.kill(*nats.processes)
    for node in nats.ports:
        shutil.copytree(nats.folder / node, tmp_path / node)
    nats.start()
    bid(cluster)
    nats.wipe()
    for node in nats.ports:
        shutil.copytree(tmp_path / node, nats.folder / node)
    nats.start()
    assert "has gone back" in stopped(cluster, name)
    assert (
        Replay(Folder(cluster.folder / name / "rescue")).final_core().engine.store.open_count == 2
    )


def test_a_surviving_snapshot_can_be_copied_without_its_stream(cluster, nats_client):
    bid(cluster.start_matcher(MATCHERS[0]).start("gateway"), snapshot=True)
    cluster.kill(MATCHERS[0])
    nats_client.call(lambda js: js.delete_stream(cluster.stream), 10)
    cluster.spawn_matcher(MATCHERS[1])
    assert "has vanished" in stopped(cluster, MATCHERS[1])
    assert "has been lost" in cluster.run("journal", "backup", "--from-stream").stderr
    assert "open orders: 1" in cluster.run("journal", "backup").stdout


@pytest.mark.usefixtures("no_history")
def test_a_backup_outlasts_a_trim(cluster, settings, tmp_path, monkeypatch):
    bid(cluster.start_matcher(MATCHERS[0]).start("gateway"))
    catch_up, trims = Replica.catch_up, [True]

    def trimmed_first(replica, last_seq):
        if trims and trims.pop():
            bid(cluster, snapshot=True)
            bid(cluster, snapshot=True)
        catch_up(replica, last_seq)

    monkeypatch.setattr(Replica, "catch_up", trimmed_first)
    migration.from_stream(JournalSettings(data_dir=tmp_path / "copy"), settings, 0)
    assert Replay(Folder(tmp_path / "copy")).final_core().engine.store.open_count == 3


@pytest.mark.usefixtures("no_history")
def test_a_snapshot_with_a_chunk_missing_gives_way_to_the_one_before(
    cluster, settings, nats_client
):
    cluster.start_matcher(MATCHERS[0]).start("gateway")
    many = (encode("ORDER_REQUEST", order(str(n), "BUY", 1, 1)) for n in range(3_000))
    cluster.connect().pipeline(b"".join(many))
    bid(cluster, snapshot=True)
    bid(cluster, snapshot=True)
    cluster.kill(MATCHERS[0])
    snapshot_store = SnapshotStore(nats_client, settings, 0)
    older, newer = snapshot_store.contents()
    nats_client.call(
        lambda js: js.purge_stream(f"OBJ_{snapshot_store.name}", subject=newer.chunks, keep=2), 10
    )
    assert snapshot_store.contents() == [older]
    cluster.start_matcher(MATCHERS[1])
    assert bid(cluster) == 3_003


@pytest.mark.usefixtures("no_history")
def test_old_delete_markers_and_interrupted_uploads_are_cleared(cluster, settings, nats_client):
    bid(cluster.start_matcher(MATCHERS[0]).start("gateway"), snapshot=True)
    cluster.kill(MATCHERS[0])
    bucket = SnapshotStore(nats_client, settings, 0).name

    async def litter(js, number):
        name = f"snapshot-{10**6 + number:020d}-1"
        marker = {"name": name, "bucket": bucket, "nuid": f"gone{number}", "deleted": True}
        subject = f"$O.{bucket}.M.{base64.urlsafe_b64encode(name.encode()).decode()}"
        await js.publish(subject, json.dumps(marker).encode())
        await js.publish(f"$O.{bucket}.C.interrupted{number % 20}", b"chunk")

    nats_client.call(lambda js: asyncio.gather(*[litter(js, n) for n in range(200)]), 60)
    cluster.start_matcher(MATCHERS[1])
    assert [bid(cluster, snapshot=True) for _ in range(2)] == [2, 3]
    assert nats_client.call(lambda js: js.stream_info(f"OBJ_{bucket}"), 10).state.messages == 4


def test_a_tls_url_does_not_log_in_to_a_server_without_tls(nats):
    nats_client = NatsClient(ClusterSettings(nats=(nats.start().urls[0].replace("nats:", "tls:"),)))
    with pytest.raises(UnavailableError, match="secure connection"):
        nats_client.call(lambda js: js.account_info(), 1)
    nats_client.close()
