"""Both clients, with keys, while the daemon is killed and then replaced."""

import shutil

import pytest

import segd
from segd.wire import STORED_EVENTS
from segd.wire.keys import generate
from tests.harness import Daemon, steps


def test_clients_carry_on_through_a_crash_and_a_new_store(tmp_path, caplog):
    server, client, stranger = (generate(tmp_path / name) for name in ("server", "client", "stranger"))
    keys = {"server_key": server[0], "client_key": client[1]}
    settings = {
        "curve": {"key": str(server[1]), "clients": [str(client[0])]},
        "streams": [{"segmenter": "dp"}],
    }
    values = steps(0, 9, 2, 14)
    with Daemon(tmp_path, keys=(server[0], client[1]), http=None, **settings) as daemon:
        publish, control = daemon.settings["publish"], daemon.settings["control"]
        for wrong in {}, keys | {"client_key": stranger[1]}:
            with pytest.raises(segd.Unreachable, match="turned away"):
                segd.Subscriber(publish, control, timeout=1, **wrong)

        with (
            segd.Subscriber(publish, control, types=STORED_EVENTS, **keys) as subscriber,
            segd.Producer(control, **keys) as producer,
        ):
            for t, value in enumerate(values):
                producer.send("pump", value, t)
                if t == 600:
                    producer.flush()
                elif t == 900:
                    daemon.kill()
                elif t == 1300:
                    daemon.start(ready=False)
            producer.flush()
            daemon.flush()
            events = daemon.events()
            assert daemon.request("streams")["streams"][0]["points"] == len(values)
            assert [event["index"] for event in events if event["type"] == "confirmed"] == [400, 800, 1200]
            assert [subscriber.receive(30) for _ in events] == events

            daemon.kill()
            shutil.rmtree(daemon.settings["state"])
            producer.send_many("fan", values[:800])
            daemon.start(ready=False)
            producer.flush()
            daemon.flush()
            events = daemon.events()
            assert events[0]["seq"] == 1
            assert [subscriber.receive(30) for _ in events] == events
            assert "new store" in caplog.text
