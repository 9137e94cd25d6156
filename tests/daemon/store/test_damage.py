"""Damaged records, the one writer, and backups."""

import shutil
import sqlite3
import threading
from contextlib import closing

import pytest

import segd
from segd.daemon.alerts.outbox import Outbox
from segd.daemon.store.backup import back_up
from segd.daemon.store.database import Store
from segd.daemon.store.eventlog import EventLog
from segd.daemon.store.records import Damage, seal
from segd.model.errors import SegdError
from segd.wire import STORED_EVENTS
from tests.daemon.store.rig import Rig
from tests.daemon.store.test_store import VERSION_1, execute
from tests.harness import Daemon, flip_bit, steps, wait_for

DP = [{"segmenter": "dp"}]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("written"), streams=DP) as rig:
        rig.add(*({"stream": name, "values": steps(0, 9, length=100)} for name in "ab"))
        rig.examine()
        rig.ledger.record(rig.ledger.incidents.settle())
        rig.ledger.checkpoint()
    return rig.folder


@pytest.fixture
def file(written, tmp_path):
    return shutil.copytree(written, tmp_path / "state") / "segd.db"


def test_no_flipped_bit_of_a_record_goes_unnoticed():
    damage, sealed = Damage(), seal({"id": "a-1", "t": 1.5})
    for bit in range(8 * len(sealed)):
        flipped = (int.from_bytes(sealed) ^ 1 << bit).to_bytes(len(sealed))
        assert damage.read("event", bit, flipped) is None
    assert damage.read("event", "zeros", bytes(4)) is damage.read("event", "null", None) is None


def test_a_damaged_event_is_left_out_counted_once_and_takes_no_place_in_a_page(file):
    flip_bit(file, "events", "body", "seq = 2")
    flip_bit(file, "incidents", "body")
    with closing(Store(file.parent)) as store:
        log = EventLog(store)
        assert [[event["seq"] for event in log.after(0, 3)] for _ in range(2)] == [[1, 3, 4]] * 2
        log.incidents.newest(9)
        assert store.damage.counts == {"event": 1, "incident": 1}


def test_an_event_that_was_damaged_before_the_migration_is_not_vouched_for(tmp_path):
    execute(tmp_path, VERSION_1.read_text())
    flip_bit(tmp_path / "segd.db", "events", "body", "seq = 1", bit=9)
    with closing(Store(tmp_path)) as store:
        assert [event["seq"] for event in EventLog(store).after(0, 9)] == [2]


def test_an_index_that_no_longer_fits_its_table_is_made_anew(file):
    with closing(sqlite3.connect(file)) as db:
        query = "SELECT rootpage FROM sqlite_master WHERE name = 'events_by_cut'"
        (page,), (cut,) = db.execute(query).fetchone(), db.execute("SELECT cut FROM events").fetchone()
    content = bytearray(file.read_bytes())
    content[content.index(cut.encode(), 8192 * (page - 1))] ^= 1
    file.write_bytes(content)
    with Rig(file.parent, streams=DP) as rig:
        assert rig.store.damage.counts == {"index": 1}
        assert rig.store.db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_every_column_without_a_checksum_has_a_second_copy_in_an_index(file):
    plain = """
        SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c
        WHERE t.type = 'table' AND t.name NOT LIKE 'sqlite%' AND c.type != 'BLOB'"""
    copied = """
        SELECT t.name, coalesce(c.name, (SELECT name FROM pragma_table_info(t.name) WHERE pk))
        FROM sqlite_master t, pragma_index_list(t.name) i, pragma_index_xinfo(i.name) c
        WHERE t.type = 'table' AND NOT i.partial AND (i.origin != 'pk' OR t.sql NOT LIKE '%WITHOUT ROWID')"""
    with closing(sqlite3.connect(file)) as db:
        assert db.execute(plain).fetchall() and db.execute(f"{plain} EXCEPT {copied}").fetchall() == []


@pytest.mark.parametrize(
    ("table", "left_out", "streams"),
    [("identity", {}, 2), ("receipts", {"receipts": 1}, 2), ("snapshots", {"snapshots": 1}, 1)],
)
def test_a_flipped_number_beside_a_record_is_refused_and_a_backup_saves_the_rest(
    file, tmp_path, table, left_out, streams
):
    number = 0x12345678
    execute(
        file.parent, f"INSERT INTO receipts VALUES ('p', 0, {number}); UPDATE identity SET origin = '\x124Vx'"
    )
    execute(file.parent, f"UPDATE snapshots SET position = {number} WHERE stream = 'a'")
    with closing(sqlite3.connect(file)) as db:
        (page,) = db.execute(
            "SELECT rootpage FROM sqlite_master WHERE name = ?", (f"{table}_copy",)
        ).fetchone()
    content = bytearray(file.read_bytes())
    content[content.index(number.to_bytes(4), 8192 * (page - 1))] ^= 1
    file.write_bytes(content)
    with pytest.raises(SegdError, match=f"its table {table} differs from its index"):
        Store(file.parent)
    (tmp_path / "saved").mkdir()
    assert back_up(file.parent, tmp_path / "saved/segd.db") == left_out
    with Rig(tmp_path / "saved", streams=DP) as rig:
        assert len(rig.engine) == streams


def test_a_journal_that_would_start_again_behind_the_snapshots_is_moved_on(file):
    execute(file.parent, "UPDATE sqlite_sequence SET seq = 0")
    with Rig(file.parent, streams=DP) as rig:
        rig.add({"stream": "a", "value": 9.0})
        rig.ledger.commit()
        assert rig.after_a_crash().describe("a", 0)["points"] == 201
        assert rig.store.damage.counts == {"journal position": 1}


def test_an_alert_cursor_beyond_the_log_is_put_back(file):
    execute(file.parent, "UPDATE alert_cursor SET seq = seq + 4096")
    with Rig(file.parent, streams=DP) as rig:
        assert (Outbox(rig.store).cursor, rig.store.damage.counts) == (rig.engine.seq, {"alert cursor": 1})


@pytest.mark.parametrize("column", ["fields", "body"])
def test_a_damaged_excerpt_is_left_out(file, column):
    flip_bit(file, "excerpts", column, "stream = 'a'")
    with Rig(file.parent, streams=DP) as rig:
        rig.ledger.excerpts.read("a", 0, 2e9)
        assert rig.store.damage.counts == {"excerpt": 1}


def test_side_files_of_a_store_that_is_gone_are_reported_and_not_applied(file, caplog):
    file.rename(f"{file}-wal")
    with Rig(file.parent) as rig:
        assert not len(rig.engine) and "is gone" in caplog.text


def test_threads_take_turns_at_the_one_connection_and_lose_nothing(file):
    def write(store, producer):
        for batch in range(0, 200, 2):
            with store.transaction(synced=False):
                store.add_receipt(producer, batch)

    with Rig(file.parent) as rig:
        threads = [threading.Thread(target=write, args=(rig.store, name)) for name in "xyz"]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        assert rig.store.db.execute("SELECT count(*) FROM receipts").fetchone() == (300,)


@pytest.mark.parametrize(("table", "left"), [("snapshots", 1), ("progress", 2), ("incident_memory", 2)])
def test_a_backup_saves_what_is_sound_of_a_store_that_is_refused(file, tmp_path, table, left):
    flip_bit(file, table, "body")
    with pytest.raises(SegdError, match="damaged"), closing(Store(file.parent)) as store, store.reading():
        list(getattr(store, table)())
    (tmp_path / "saved").mkdir()
    assert back_up(file.parent, tmp_path / "saved/segd.db") == {table: 1}
    with Rig(tmp_path / "saved", streams=DP) as rig:
        assert len(rig.engine) == left and EventLog(rig.store).after(0, 9)


def test_a_backup_overwrites_nothing_and_leaves_nothing_if_it_fails(file, tmp_path):
    with pytest.raises(segd.InputError, match="already exists"):
        back_up(file.parent, file)
    file.write_bytes(file.read_bytes()[:20_000])
    with pytest.raises(SegdError, match="cannot back up"):
        back_up(file.parent, tmp_path / "copy.db")
    assert [each.name for each in tmp_path.iterdir()] == ["state"]


@pytest.mark.slow
def test_a_backup_of_a_busy_daemon_holds_all_that_was_acknowledged(daemon, tmp_path):
    done = threading.Event()

    def send():
        with segd.Producer(daemon.settings["control"]) as producer:
            while not done.is_set():
                producer.send("busy", 1.0)
                producer.flush()

    daemon.ingest({"stream": "backed up", "values": steps(0, 9)})
    assert daemon.confirmed("backed up") == [400]
    (sender := threading.Thread(target=send)).start()
    result = daemon.run("backup", tmp_path / "segd.db")
    done.set()
    sender.join()
    assert (result.returncode, result.stderr) == (0, "")
    with Rig(tmp_path) as rig:
        assert [cut["index"] for cut in rig.engine.cuts("backed up")] == [400]
        assert rig.engine.describe("backed up", 0)["points"] == 800


@pytest.mark.slow
def test_a_daemon_goes_on_past_a_damaged_alert_and_event_and_says_so(tmp_path, receiver):
    receiver.status = lambda _: 500
    rule = {"name": "hook", "sink": {"name": "webhook", "url": receiver.url}, "group": {"wait": 0, "size": 1}}
    with Daemon(tmp_path, streams=DP, alerts=[rule]) as daemon:
        daemon.ingest(*({"stream": name, "values": steps(0, 9, length=100)} for name in "ab"))
        wait_for(lambda: daemon.status()["alerts"]["hook"]["pending"] == 2)
        daemon.flush()
        stored = daemon.events()
        daemon.stop()
        flip_bit(tmp_path / "state/segd.db", "alert_cuts", "event", "stream = 'a'")
        flip_bit(tmp_path / "state/segd.db", "events", "body", "seq = 2")
        receiver.status = lambda _: 200
        daemon.start(ready=False)
        wait_for(lambda: not daemon.status()["alerts"]["hook"]["pending"])
        assert [each.json["stream"] for each in receiver.requests if each.status == 200] == ["b"]

        addresses = daemon.settings["publish"], daemon.settings["control"]
        with segd.Subscriber(*addresses, types=STORED_EVENTS, after=0) as subscriber:
            del stored[1]
            assert [subscriber.receive(30) for _ in stored] == stored and subscriber.missed == 1
        assert daemon.status()["damaged"] == {"alert": 1, "event": 1}
        assert "damaged records" in daemon.run("status").stdout
