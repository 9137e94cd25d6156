import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

import segd
from tests.clients.cable import Cable
from tests.harness import free_ports, steps, wait_for


@pytest.fixture
def producer(daemon):
    with segd.Producer(daemon.settings["control"]) as producer:
        yield producer


def described(daemon, stream):
    (found,) = daemon.request("streams", match=stream)["streams"]
    return found


def confirmed(daemon, stream):
    daemon.flush()
    return [event["index"] for event in daemon.events(type="confirmed", stream=stream)]


def test_single_points_arrive_in_order_and_in_few_batches(daemon):
    with Cable(daemon.settings["control"]) as cable, segd.Producer(cable.address) as producer:
        for t, value in enumerate(steps(0, 9)):
            producer.send("singles", value, t)
    assert producer.acknowledged == described(daemon, "singles")["points"] == 800
    assert confirmed(daemon, "singles") == [400]
    assert 1 <= cable.seen.count(b"duplicate") < 200


def test_points_and_times_of_every_usual_type(daemon, producer):
    noon = datetime(2024, 1, 31, 12, tzinfo=UTC)
    frame = pd.DataFrame({"rpm": [1, 2], "mode": ["idle", None]}, pd.date_range("2024-01-30", periods=2))
    producer.send_many("types", frame)
    producer.send("types", {"rpm": np.float32(3), "on": np.True_}, np.datetime64("2024-01-31T06:00"))
    producer.send("types", {"rpm": None, "mode": np.str_("busy")}, noon)
    producer.flush()
    stream = described(daemon, "types")
    assert (stream["points"], stream["last_t"]) == (4, noon.timestamp())
    assert stream["fields"] == ["rpm", "mode", "on"]


def test_values_are_copied_when_they_are_queued(daemon):
    values = np.array(steps(0, 9))
    with Cable(daemon.settings["control"], plugged=False) as cable, segd.Producer(cable.address) as producer:
        producer.send("copied/first", 1.0)
        producer.send_many("copied", values)
        values[:] = 0
        cable.plug()
    assert confirmed(daemon, "copied") == [400]


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        ("send", ("a", [1, 2]), "use send_many"),
        ("send", ("a", {}), "at least one field"),
        ("send", (7, 1.0), "must be text"),
        ("send", ("\udcff", 1.0), "not valid Unicode"),
        ("send", ("a", 1.0, "noon"), "t must be"),
        ("send_many", ("a", [1, 2], [0.0]), "differ in length"),
        ("send_many", ("a", [1, 2], [0.0, np.nan]), "point 1 has no time"),
        ("send_many", ("a", [1, "two"]), "all numbers or all text"),
    ],
)
def test_a_mistake_is_raised_by_the_call_that_makes_it(producer, call, arguments, message):
    with pytest.raises(segd.InputError, match=message):
        getattr(producer, call)(*arguments)


def test_a_batch_whose_acknowledgement_is_lost_is_stored_once(daemon):
    with Cable(daemon.settings["control"]) as cable, segd.Producer(cable.address) as producer:
        cable.break_at = b"duplicate"
        producer.send_many("resent", steps(0, 9))
    assert cable.breaks == 1
    assert described(daemon, "resent")["points"] == 800


def test_a_refused_point_costs_only_itself(daemon):
    with Cable(daemon.settings["control"], plugged=False) as cable, segd.Producer(cable.address) as producer:
        for t in range(50):
            producer.send("picky", "text" if t == 20 else 1.0, t)
            producer.send("bad\nname", 1.0, t)
        cable.plug()
        with pytest.raises(segd.InputError, match="refused 50 of the points"):
            producer.flush()
    assert producer.acknowledged == described(daemon, "picky")["points"] == 50
    assert described(daemon, "picky")["dropped"] == {"missing": 0, "late": 0, "bad_time": 0, "field_type": 1}


def test_a_batch_over_the_daemons_limit_is_split(daemon, producer):
    producer.send_many("large", steps(0, 9, length=7000), np.arange(14_000))
    producer.flush()
    assert described(daemon, "large")["points"] == 14_000
    assert confirmed(daemon, "large") == [7000]


def test_any_thread_may_send(daemon):
    with segd.Producer(daemon.settings["control"], capacity=64) as producer, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: [producer.send(f"thread/{n}", 1.0, t) for t in range(200)], range(4)))
    assert [described(daemon, f"thread/{n}")["points"] for n in range(4)] == [200] * 4


def test_a_full_queue_times_out_and_keeps_what_it_holds(daemon):
    with Cable(daemon.settings["control"], plugged=False) as cable:
        producer = segd.Producer(cable.address, timeout=0.5, capacity=10)
        producer.send_many("patient", range(10))
        with pytest.raises(segd.Unreachable, match="10 points are not acknowledged"):
            producer.send("patient", 1.0)
        cable.plug()
        wait_for(lambda: producer.acknowledged)
        producer.close()
    assert described(daemon, "patient")["points"] == 10
    with pytest.raises(segd.SegdError, match="closed"):
        producer.send("patient", 1.0)


def test_an_absent_daemon_is_named():
    address = f"tcp://127.0.0.1:{free_ports(1)[0]}"
    producer = segd.Producer(address, timeout=1)
    producer.send("a", 1.0)
    with pytest.raises(segd.Unreachable, match=f"no daemon at {address}"):
        producer.close()


def test_a_script_that_forgets_to_close_loses_nothing(daemon):
    script = f"import segd; segd.Producer({daemon.settings['control']!r}).send('forgetful', 1.0)"
    subprocess.run([sys.executable, "-c", script], check=True)
    assert described(daemon, "forgetful")["points"] == 1
