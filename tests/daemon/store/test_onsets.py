import numpy as np

from segd.daemon.store.eventlog import EventLog
from segd.daemon.store.onsets import index_older_log
from tests.daemon.store.rig import Rig
from tests.harness import steps


def test_a_log_without_an_index_gains_the_same_one_and_old_events_leave_it(tmp_path):
    def send(stream):
        rig.add({"stream": stream, "t": np.arange(600.0).tolist(), "values": steps(0, 9, 30, length=200)})
        rig.examine()
        rig.ledger.commit()

    with Rig(tmp_path / "state") as rig:
        send("old")
        log = EventLog(rig.store)
        found = log.around("old", 300, 500, limit=10)
        assert [(cut["t"], cut["state"]) for cut in found] == [(200, "confirmed"), (400, "confirmed")]
        with rig.store.transaction():
            rig.store.db.execute("DELETE FROM onsets")
        index_older_log(rig.store, log)
        assert log.around("old", 300, 500, limit=10) == found

        with rig.store.transaction():
            rig.store.db.execute("DELETE FROM events")
        send("new")
        assert set(rig.store.db.execute("SELECT stream FROM onsets")) == {("new",)}
