import threading
from itertools import islice

import pytest
import zmq

import segd
from segd.wire import CUT_EVENTS, STORED_EVENTS, encode_event
from tests.clients.cable import Cable
from tests.harness import Daemon, free_ports, steps, wait_for

# An incident's events come on a timer, so they can fall between any two steps of a test.
PROMPT_EVENTS = [kind for kind in STORED_EVENTS if kind != "incident"]


def subscribe(daemon, **options):
    addresses = {key: daemon.settings[key] for key in ("publish", "control")}
    return segd.Subscriber(**addresses | {"types": PROMPT_EVENTS} | options)


def change(daemon, *streams):
    """Give each stream one cut, and return the events."""
    seq = daemon.flush()["seq"]
    for stream in streams:
        daemon.ingest({"stream": stream, "values": steps(0, 9, length=200)})
        daemon.flush()
    events = [event for event in daemon.events(after=seq) if event["type"] in PROMPT_EVENTS]
    assert [event["stream"] for event in events if event["type"] == "confirmed"] == list(streams)
    return events


def take(subscriber, count):
    return [subscriber.receive(30) for _ in range(count)]


def test_every_event_from_the_moment_it_is_made(daemon):
    change(daemon, "earlier")
    with subscribe(daemon) as subscriber:
        events = change(daemon, "live")
        assert list(islice(subscriber, len(events))) == events
        assert subscriber.receive(0) is None
        assert events[-1]["seq"] <= subscriber.seq <= daemon.status()["seq"]


def test_by_default_only_the_four_first_types_come(daemon):
    with segd.Subscriber(daemon.settings["publish"], daemon.settings["control"]) as subscriber:
        events = change(daemon, "by default")
        expected = [event for event in events if event["type"] in CUT_EVENTS]
        assert take(subscriber, len(expected)) == expected and subscriber.receive(0.1) is None


def test_resuming_from_a_seq_joins_the_log_to_what_is_live(daemon):
    first, *missed = change(daemon, "resume/1", "resume/2")
    with subscribe(daemon, after=first["seq"]) as subscriber:
        expected = missed + change(daemon, "resume/3")
        assert take(subscriber, len(expected)) == expected
        assert subscriber.receive(0.1) is None


@pytest.mark.parametrize("stream", ["*", "pump-*", "pump-[1]"])
def test_a_gap_is_noticed_and_filled_although_nothing_follows_it(daemon, stream, request):
    prefix = f"gap{request.node.callspec.indices['stream']}/"
    with (
        Cable(daemon.settings["publish"]) as cable,
        subscribe(daemon, publish=cable.address, stream=prefix + stream, types="confirmed") as subscriber,
    ):
        cable.unplug()
        events = change(daemon, f"{prefix}fan", f"{prefix}pump-[1]", f"{prefix}valve")
        assert subscriber.receive(0) is None
        cable.plug()
        confirmed = [event for event in events if event["type"] == "confirmed"]
        expected = confirmed if stream == "*" else confirmed[1:2]
        assert take(subscriber, len(expected)) == expected
        assert subscriber.receive(0.1) is None
        assert events[-1]["seq"] <= subscriber.seq <= daemon.status()["seq"] and subscriber.missed == 0
        assert b"summary" not in cable.seen


def test_order_is_kept_while_the_log_is_out_of_reach(daemon, caplog):
    earlier = change(daemon, "blocked/1")
    with (
        Cable(daemon.settings["control"], plugged=False) as cable,
        subscribe(daemon, control=cable.address, after=earlier[0]["seq"] - 1) as subscriber,
    ):
        later = change(daemon, "blocked/2")
        assert subscriber.receive(0) is None
        assert "cannot fetch" in caplog.text
        cable.plug()
        assert take(subscriber, len(earlier + later)) == earlier + later


def test_segmentations_and_heartbeats_on_request(daemon):
    with subscribe(daemon, stream="drawn", types=["segmentation", "heartbeat"]) as subscriber:
        change(daemon, "undrawn", "drawn")
        events = []
        for event in subscriber:
            events.append(event)
            if event["type"] == "heartbeat" and any(each.get("cuts") == [200] for each in events):
                break
    assert {event.get("stream") for event in events} == {"drawn", None}


def test_mistakes_are_named(daemon):
    with pytest.raises(segd.ConfigError, match="did you mean 'confirmed'"):
        subscribe(daemon, types=["confirm"])
    with pytest.raises(segd.ConfigError, match="cannot resume after seq 1000000"):
        subscribe(daemon, after=10**6)
    with pytest.raises(segd.ConfigError, match="an address looks like"):
        subscribe(daemon, publish="localhost")
    with pytest.raises(segd.ConfigError, match="both keys"):
        subscribe(daemon, server_key="segd.key")
    with pytest.raises(segd.Unreachable, match="no daemon at"):
        subscribe(daemon, publish=f"tcp://127.0.0.1:{free_ports(1)[0]}", timeout=0.1)


def test_a_daemon_that_has_bound_its_sockets_but_is_still_starting_is_waited_for():
    with zmq.Context() as context, context.socket(zmq.PUB) as socket:
        port = socket.bind_to_random_port("tcp://127.0.0.1")
        beat = encode_event({"type": "heartbeat", "seq": 7, "origin": "slow"})
        late = threading.Timer(1.5, socket.send_multipart, [beat])
        late.start()
        try:
            address = f"tcp://127.0.0.1:{port}"
            with segd.Subscriber(address, f"tcp://127.0.0.1:{free_ports(1)[0]}", timeout=0.5) as subscriber:
                assert subscriber.seq == 7
        finally:
            late.join()


def test_events_that_the_log_has_let_go_are_counted(tmp_path, caplog):
    with Daemon(tmp_path, http=None, streams=[{"segmenter": "dp"}], retention={"events": 2}) as daemon:

        def oldest_after_one_more():
            daemon.ingest({"stream": str(daemon.status()["seq"]), "values": steps(0, 9, length=200)})
            daemon.flush()
            return daemon.events()[0]["seq"]

        wait_for(lambda: oldest_after_one_more() > 1)
        kept = daemon.events()
        with subscribe(daemon, after=0, types=STORED_EVENTS) as subscriber:
            assert take(subscriber, len(kept)) == kept
            assert subscriber.missed == kept[0]["seq"] - 1
    assert f"missed {subscriber.missed} events" in caplog.text
