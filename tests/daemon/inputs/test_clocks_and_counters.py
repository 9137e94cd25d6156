"""What the engine has found out about a stream outlasts a crash."""

import time

import numpy as np
import pytest

from tests.harness import Daemon, steps


@pytest.mark.slow
def test_a_followed_clock_and_a_counter_known_by_behaviour_survive_kill_9(tmp_path):
    t = round(time.time()) - 10 * np.arange(900.0)[::-1]
    stamped = np.where(np.arange(900) < 200, t, t - t[200])
    totals = np.cumsum(np.random.default_rng(0).poisson(np.repeat([100, 300], [700, 200])))
    values = {
        "reset": (stamped, np.array(steps(0, 0, 0, 0, 0, 0, 0, 9, 9, length=100))),
        "packets": (t, totals),
    }

    def send(part):
        for stream, (times, x) in values.items():
            daemon.ingest({"stream": stream, "t": times[part].tolist(), "values": x[part].tolist()})
        daemon.flush()

    with Daemon(tmp_path) as daemon:
        send(slice(500))
        daemon.kill()
        daemon.start()
        send(slice(400, None))
        cuts = [(cut["stream"], cut["index"], cut["t"]) for cut in daemon.events(type="confirmed")]
        assert sorted(cuts) == [("packets", 700, t[700]), ("reset", 700, t[700])]
        assert [daemon.points(stream) for stream in values] == [900, 900]
        rates = daemon.request("history", stream="packets", to=t[499], points=5)["fields"]["value"]["mean"]
        assert rates == pytest.approx([10] * 5, abs=1)
